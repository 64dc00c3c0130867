"""A differential inclusion: the Rössler system with an unknown input added to each equation.

Theorem. Let a = 5.7 and b = 0.2, and let the three inputs be any measurable functions of time. If they stay
within 1e-4, the solution from (0, -10.3, 0.03) is in the printed box at t = 6. If they stay within SIZE,
every solution from W = {0}×[-10.7, -2.7]×[0.028, 0.034] makes its next return to x = 0 with x' > 0 inside W.
"""

import capdgen as cg

SIZE = "3.5e-3"
W = [0, ("-10.7", "-2.7"), ("0.028", "0.034")]


def solver(size):
    inputs = dict.fromkeys(["u", "v", "w"], (f"-{size}", size))
    formula = "par:a,b,u,v,w; var:x,y,z; fun:-(y+z)+u, x+b*y+v, b+z*(x-a)+w;"
    return cg.Solver(cg.Map(formula, params={"a": "5.7", "b": "0.2", **inputs}), inputs=list(inputs))


print("at t = 6:", cg.TimeMap(solver("1e-4"), 6)([0, "-10.3", "0.03"]))

proof = cg.maps_into(cg.PoincareMap(solver(SIZE), cg.CoordinateSection("x"), direction=+1), W, W)
print(proof)
raise SystemExit(0 if proof else "not proved")
