from .formats.registry import read_references as read_references
from .settings import MechanismSettings as MechanismSettings
from .solver import solve_mechanisms as solve_mechanisms
from .tensor import axes_of_plane as axes_of_plane
from .tensor import kagan_angle_deg as kagan_angle_deg
