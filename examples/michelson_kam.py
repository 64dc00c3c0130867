"""Stability of a periodic orbit, from the third derivatives of a Poincaré map.

Theorem. For c = 0.226 the Michelson system has a stable symmetric periodic orbit through (0, y, 0), with y
within 1e-12 of 0.43407644067709.

Let P be the return to x = 0. The symmetry (x, y, z) ↦ (-x, y, -z) reverses time, so a point of the y-axis
that P takes to that axis is fixed by P². The flow preserves volume, so P² preserves an area. If the point is
elliptic, has no resonance up to order 4, and has a twist γ₁ ≠ 0, then by Moser's theorem invariant tori
surround the orbit.
"""

import capdgen as cg

GUESS, OFFSETS = "0.43407644067709", ("-1e-12", "1e-12")
michelson = cg.Map("par:c; var:x,y,z; fun:y, z, c^2-y-x^2/2;", params={"c": "0.226"})
P = cg.PoincareMap(cg.Solver(michelson), cg.CoordinateSection("x"))

# The interval Newton method for y ↦ z of P(0, y, 0).
slope = P.image([0, GUESS + cg.Interval(OFFSETS), 0], derivatives=1).jacobian[2, 1]
step = -P([0, GUESS, 0])[2] / slope
print(f"y - {GUESS}:", step)
if not step.interior(OFFSETS):
    raise SystemExit("not proved: Newton's step leaves the interval")

# This raises an error unless the point is proved elliptic and free of those resonances.
jet = P.iterate(2).image([0, GUESS + step, 0], derivatives=3).jet
form = cg.birkhoff_normal_form(jet.restrict([1, 2]))
print("rotation angle:", form.gamma0)
print("twist:", form.gamma1)

if not abs(form.gamma1) > 0:
    raise SystemExit("not proved: the twist may vanish")
print("proved")
