# Made by `capdgen build`, which overwrites this file, maps.json and the code under native/.
"""Compiled maps. maps.json defines them; native/ holds their C and its binaries."""

import capdgen.built as _built

globals().update(_built.load(__file__))
