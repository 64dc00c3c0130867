"""A time-dependent field: time maps, their derivatives, and going on from a set to a section.

Theorem. For x'' = cos(πt) - x'/100 - sin x, every solution from {1}×[0.25, 0.5] has x > 1 and x' < 0 at
t = 1. The solution from (1, 0.5) has x > 0 at t = 100, and next meets x = 0 with x' within 1e-9 of
-0.34402409982. The printed bounds hold.
"""

import capdgen as cg

solver = cg.Solver(cg.Map("time:t; var:x,v; fun:v, cos(pi*t) - v/100 - sin(x);"))

early = cg.TimeMap(solver, 1)([1, (0.25, 0.5)])
print("segment at t = 1:", early)

late = cg.TimeMap(solver, 100).image([1, 0.5], derivatives=1)
print("point at t = 100:", late.x)
print("derivative:", late.jacobian, sep="\n")

# The set carries its time and its derivative, so the monodromy is the one from t = 0.
crossing = cg.PoincareMap(solver, cg.CoordinateSection("x")).image(late.set, derivatives=1)
print("crossing time:", crossing.time)
print("crossing:", crossing.x)
print("monodromy:", crossing.monodromy, sep="\n")

if not (early[0] > 1 and early[1] < 0 and late.x[0] > 0 and abs(crossing.x[1] + "0.34402409982") < "1e-9"):
    raise SystemExit("not proved")
print("proved")
