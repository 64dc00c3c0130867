"""The Kuramoto–Sivashinsky equation u_t = -ν u_xxxx - u_xx + 2 u u_x has a periodic orbit at ν = 0.127.

Write u = Σ a_k sin kx. The shift σ: u(x) -> u(x + π) changes the sign of the odd modes, and commutes with the
flow. Let P follow the full PDE from the section a_1 = 0 to its next upward crossing. We find a compact convex
set X on the section, with a bound on every mode, and prove that σP takes X into itself. By Schauder's
theorem some u in X has σP(u) = u. Its solution reaches σu after a time T > 0, so it is back at u after 2T.
It is not constant, since σu differs from u in a_3.
"""

import sys

import numpy as np

import capdgen as cg

LEADING, MODES = 12, 28
EQUATION = "-nu*u_xxxx - u_xx + 2*u*u_x"
solver = cg.PDESolver(EQUATION, params={"nu": "0.127"}, leading=LEADING, modes=MODES, decay="1.5")
section = cg.CoordinateSection("a1")
P = cg.PoincareMap(solver, section, direction=+1)
signs = (-1.0) ** np.arange(1, MODES + 1)
sigma = np.diag(signs[:LEADING])


def guess_frame():
    """A point near the orbit, and axes in which σP is nearly triangular. Nothing here needs to be right."""
    galerkin = cg.PoincareMap(cg.Solver(solver.field, rigorous=False), section, direction=+1)
    point, axes = np.zeros(LEADING), np.eye(LEADING)
    point[1:7] = -2.33, -1.16, 0.55, 0.25, -0.026, -0.034
    for _ in range(3):
        image = galerkin.image(point, derivatives=1)
        slope = (sigma @ image.jacobian)[1:, 1:]
        point[1:] -= np.linalg.solve(slope - np.eye(LEADING - 1), (sigma @ image.x - point)[1:])
    for _ in range(50):
        axes[1:, 1:] = np.linalg.qr(slope @ axes[1:, 1:])[0]
    return point, axes


center, axes = guess_frame()
inverse = cg.linalg.inv(cg.array(axes))


def functions(box):
    """The set X: center + axes·r for r in the first entries, then single modes, then the tail's bound.

    Its a_1 is zero, since the first row of the axes is (1, 0, ..., 0) and center[0] and box[0] are zero.
    """
    return solver.set(cg.Tripleton(center, axes, box[:LEADING]), box[LEADING:MODES], tail=box[MODES])


def half_turn(box):
    """Encloses σP(X) in the coordinates of the box, and the time that P takes."""
    image = P.image(functions(box), coordinates=(sigma @ center, inverse @ sigma))
    flipped = image.x[LEADING:MODES] * signs[LEADING:]
    # P lands on the section, so the first coordinate, which is -a_1, is exactly zero.
    return cg.array([0, *image.x[1:LEADING], *flipped, image.x[MODES]]), image.time


def main():
    box = cg.array([0] + [(-1e-5, 1e-5)] + [0] * (MODES - 1))
    for _ in range(12):
        image, time = half_turn(box)
        if image.subset(box):
            break
        box = image + cg.array([(-r, r) for r in 0.3 * image.rad])
    else:
        print("not proved: no set was found that σP takes into itself")
        return 1

    modes = functions(box).hull()
    if not time > 0 or 0 in modes[2]:
        print("not proved: the fixed point may be an equilibrium")
        return 1
    print(f"proved: {EQUATION} has a periodic orbit at nu = 0.127, with a period in {2 * time}")
    print("It passes through a function Σ a_k sin kx with")
    for k in range(1, 8):
        print(f"  a_{k} in {modes[k - 1]}")
    print(f"  ... and |a_k| <= S 1.5^-k for all k > {MODES}, where S = {modes[MODES].hi!r}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
