"""Asking for an image in the coordinates of the claim, so that it is not wrapped in a box first.

Theorem. Let P be the Lorenz system's return to z = 27 in either direction, and Q the rotation of (x, y) by
7π/18. For s in [0.625, 0.675], and v = 0 or v = -3.6, the second coordinate of Q⁻¹P²Q(s, v) lies in
(-3.6, 3.6).
"""

import capdgen as cg

lorenz = cg.Map("var:x,y,z; fun:10*(y-x), x*(28-z)-y, x*y-8/3*z;")
P2 = cg.PoincareMap(cg.Solver(lorenz), cg.CoordinateSection("z", 27)).iterate(2)

cos, sin = cg.cos("7*pi/18"), cg.sin("7*pi/18")
Q = cg.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])

for v in ("0", "-3.6"):
    edge = cg.Tripleton([0, 0, 0], Q, [("0.625", "0.675"), v, 27])
    second = P2.image(edge, coordinates=([0, 0, 0], Q.T)).x[1]
    print(f"v = {v}, by coordinates=:", second)
    print(f"v = {v}, rotated afterwards:", (Q.T @ P2(edge))[1])
    if not second.interior(("-3.6", "3.6")):
        raise SystemExit("not proved")
print("proved")
