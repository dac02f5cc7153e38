from .filters import EventFilter as EventFilter
from .formats.registry import read_observations as read_observations
from .tables import Catalog as Catalog
from .tables import Observations as Observations
