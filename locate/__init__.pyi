from .locator import Locator as Locator
from .settings import LocateSettings as LocateSettings
