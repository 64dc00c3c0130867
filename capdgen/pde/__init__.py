"""Dissipative PDEs on a periodic interval."""

from capdgen.pde.solver import PDESolver

__all__ = ["PDESolver"]
