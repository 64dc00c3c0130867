"""`capdgen build`: from a Python file of maps to a package that needs no compiler."""

from capdgen.build.package import Options, build

__all__ = ["Options", "build"]
