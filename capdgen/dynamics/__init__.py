"""Maps, flows and Poincaré maps."""

from capdgen.dynamics.image import Image, Images
from capdgen.dynamics.map import Map
from capdgen.dynamics.mapping import Mapping
from capdgen.dynamics.poincare import PoincareMap
from capdgen.dynamics.sections import AffineSection, CoordinateSection, NonlinearSection
from capdgen.dynamics.sets import Doubleton, Parallelepiped, Tripleton
from capdgen.dynamics.solver import Solver
from capdgen.dynamics.time_map import TimeMap

__all__ = [
    "AffineSection",
    "CoordinateSection",
    "Doubleton",
    "Image",
    "Images",
    "Map",
    "Mapping",
    "NonlinearSection",
    "Parallelepiped",
    "PoincareMap",
    "Solver",
    "TimeMap",
    "Tripleton",
]
