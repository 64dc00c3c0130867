"""The shape of an initial set matters: a segment gives a far smaller bound than the box around it.

Theorem. For x'' = -sin x, every solution that starts on the segment from (2, 3) to (3, 2) has gone over the
top and past the bottom at t = 2: there x > 2π and x' > 0.
"""

import capdgen as cg

flow = cg.TimeMap(cg.Solver(cg.Map("var:x,v; fun:v, -sin(x);")), 2)

x, v = end = flow(cg.Tripleton(center=[2.5, 2.5], basis=[[1], [-1]], box=[(-0.5, 0.5)]))
print("as a segment:", end)
print("as its box:", flow([(2, 3), (2, 3)]))

if not (x > 2 * cg.pi() and v > 0):
    raise SystemExit("not proved")
print("proved")
