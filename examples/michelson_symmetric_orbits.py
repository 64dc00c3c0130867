"""Periodic orbits for a whole interval of parameters, by the intermediate value theorem.

Theorem. For every c in [1 - 1/128, 1 + 1/128], the Michelson system has two symmetric periodic orbits. They
pass through (0, y, 0) with y within 0.2 of the two CENTRES, and for c = 1 within 1e-13.

The symmetry (x, y, z) ↦ (-x, y, -z) reverses time, so an orbit that meets the y-axis twice is periodic, and
meets it nowhere else. Let P be the return to x = 0. If P is defined on a segment of the axis, and z has
opposite signs at the images of its ends, then some point between them returns to the axis. It does so at
y < 0, so the two segments give different orbits.
"""

import capdgen as cg

CENTRES = "1.5259617305036892", "0.50002564853520548"
michelson = cg.Map("par:c; var:x,y,z; fun:y, z, c^2-y-x^2/2;", params={"c": 1})

for c, radius in [("[127/128, 129/128]", "0.2"), ("1", "1e-13")]:
    P = cg.PoincareMap(cg.Solver(michelson.with_params(c=c)), cg.CoordinateSection("x"))
    for centre in CENTRES:
        ends = f"{centre} - {radius}", f"{centre} + {radius}"
        left, right, whole = (P([0, y, 0]) for y in (*ends, ends))
        print(f"c = {c}, y = {centre} +- {radius}")
        print(f"  z at the ends: {left[2]:.6g} {right[2]:.6g}")
        print(f"  y of the image: {whole[1]:.6g}")
        if not (left[2] * right[2] < 0 and whole[1] < 0):
            raise SystemExit("not proved")
print("proved")
