from .errors import InputError as InputError
from .errors import ShingenError as ShingenError
from .line import Line as Line
from .region import Region as Region
from .text.options import ReadOptions as ReadOptions
