"""Random problems, checked against an integrator that shares no code with capdgen. See docs/testing.md."""
