from .locator import Locator as Locator
from .settings import LocateSettings as LocateSettings
from .terms.estimate import estimate_station_terms as estimate_station_terms
from .terms.settings import TermSettings as TermSettings
