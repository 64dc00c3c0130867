"""Measurements of speed and width. Run them from the root of the repository."""
