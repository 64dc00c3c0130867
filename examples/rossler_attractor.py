"""A trapping region for the Rössler system. Give a file name to save the certificate.

Theorem. For a = 5.7 and b = 0.2, the return map P to x = 0 with x' > 0 is defined on
W = {0} × [-10.7, -2.7] × [0.028, 0.034] and maps it into itself. So every solution through W stays
bounded and returns to W for ever.
"""

import sys

import capdgen as cg

rossler = cg.Map("par:a,b; var:x,y,z; fun:-(y+z), x+b*y, b+z*(x-a);", params={"a": "5.7", "b": "0.2"})
P = cg.PoincareMap(cg.Solver(rossler), cg.CoordinateSection("x", 0), direction=+1)
W = [0, ("-10.7", "-2.7"), ("0.028", "0.034")]

proof = cg.maps_into(P, W, W)
print(proof)
if not proof:
    raise SystemExit("not proved")
for path in sys.argv[1:]:
    proof.save(path)
