"""The figure-eight choreography of three equal masses, by symmetry and the interval Newton method.

Theorem. Start three unit masses at q1 = (1, 0), q2 = -q1 and q3 = 0, with velocities w, w and -2w. For some
w within 1e-6 of (0.347117, 0.532725) they chase each other around one closed curve, a third of a period
apart. The curve is symmetric in two perpendicular axes, and crosses itself where those meet.

Proof. The start is fixed by q -> -q with bodies 1 and 2 swapped and time reversed. Let the triangle next
be isosceles with apex q1 at the time s, and let R be the reflection in the line through 0 and q1(s). If
then v1·q1 = 0 and (v2 - v3) × q1 = 0, that state is fixed by R with bodies 2 and 3 swapped and time
reversed. Together these give q_i(t + 2s) = -R q_σ(i)(t) for a cycle σ of the three bodies. So after 4s
the bodies have changed places, and 12s is a period. Body 3 is at 0 at the times 0 and 6s, with velocities
-2w and 2Rw, which are not parallel unless w lies along an axis.
"""

import capdgen as cg

GUESS, OFFSETS = ["0.347117", "0.532725"], ("-1e-6", "1e-6")
NAMES = "var:x1,y1,x2,y2,u1,v1,u2,v2;"  # the centre of mass rests at 0, so q3 = -q1 - q2


def accelerations(t, state, params):
    x1, y1, x2, y2, *velocities = state
    bodies = [(x1, y1), (x2, y2), (-x1 - x2, -y1 - y2)]

    def pull(i, j):
        dx, dy = (b - a for a, b in zip(bodies[i], bodies[j], strict=True))
        weight = (dx**2 + dy**2) ** -1.5
        return dx * weight, dy * weight

    a, b, c = pull(0, 1), pull(0, 2), pull(1, 2)
    return [*velocities, a[0] + b[0], a[1] + b[1], c[0] - a[0], c[1] - a[1]]


field = cg.Map.from_function(accelerations, dimension=8)
x1, y1, x2, y2 = field.variables[:4]
isosceles = cg.NonlinearSection(f"{x1}*({x1} + 2*{x2}) + {y1}*({y1} + 2*{y2})")  # q1·(q2 - q3)
P = cg.PoincareMap(cg.Solver(field), isosceles)
asymmetry = cg.Map(NAMES + "fun:u1*x1 + v1*y1, (u1 + 2*u2)*y1 - (v1 + 2*v2)*x1;")
BASIS = [[0, 0]] * 4 + [[1, 0], [0, 1]] * 2


def arrival(w):
    return P.image(cg.Tripleton([1, 0, -1, 0, 0, 0, 0, 0], BASIS, w), derivatives=1)


def equations(w):
    end = arrival(w)
    defect = asymmetry.image(end.x, derivatives=1)
    return defect.x, defect.jacobian @ (end.jacobian @ cg.array(BASIS))


proof = cg.interval_newton(equations, [(f"{w} + {OFFSETS[0]}", f"{w} + {OFFSETS[1]}") for w in GUESS])
if not proof:
    raise SystemExit(f"not proved: {proof.reason}")
w, end = proof.enclosure, arrival(proof.enclosure)
print("w:", w)
print("period:", 12 * end.time)
if 0 in w @ end.x[:2] or 0 in w[0] * end.x[1] - w[1] * end.x[0]:
    raise SystemExit("not proved: w may lie along an axis")
print("proved")
