"""Periodic orbits located to more than fifty digits, by the interval Newton method at 200 bits.

Theorem. Let P be the Rössler system's return to x = 0 with x' > 0, for a = 5.7 and b = 0.2. For m = 1, 2, 3,
Pᵐ has exactly one fixed point within 1e-28 of the guess below. It is a saddle of least period m, and lies in
the printed box, which is narrower than 1e-54.
"""

import capdgen as cg

GUESSES = {
    1: [0, "-8.3809417428298762873487630431", "0.029590060630667102951494027735"],
    2: [0, "-5.4240738226652043515673025463", "0.031081210807876445187367377796"],
    3: [0, "-6.2331586285379749515076479411", "0.030640111658160569478006226700"],
}
rossler = cg.Map("par:a,b; var:x,y,z; fun:-(y+z), x+b*y, b+z*(x-a);", params={"a": "5.7", "b": "0.2"})
P = cg.PoincareMap(cg.Solver(rossler, precision=200), cg.CoordinateSection("x"), direction=+1)

for m, guess in GUESSES.items():
    proof = cg.fixed_point(P.iterate(m), guess, radius="1e-28")
    if not proof:
        raise SystemExit(f"not proved: {proof.reason}")
    _, y, z = point = proof.enclosure
    unstable, stable = proof.eigenvalues
    print(f"m = {m}\n  y: {y}\n  z: {z}\n  period: {proof.time:.30g}")
    print(f"  eigenvalues: {unstable:.10g} {stable:.10g}")

    # Since 2 and 3 are prime, the least period is m unless P itself fixes the point.
    least = m == 1 or abs(P(point)[1] - y) > 0
    if not (least and abs(stable) < 1 < abs(unstable) and y - y < "1e-54" and z - z < "1e-54"):
        raise SystemExit("not proved")
print("proved")
