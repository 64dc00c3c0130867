"""A boundary value problem, by shooting and the interval Newton method.

Theorem. x'' = -(x + x³)/10 + 0.4464 cos t has exactly one solution with x'(0) = x'(2π) = 0 and x(0) within
1e-4 of -0.5072. Replacing x by -x gives Nakao's equation, which has the opposite sign of forcing.
"""

import capdgen as cg

GUESS, OFFSETS = "-0.5072", ("-1e-4", "1e-4")
field = cg.Map("time:t; var:x,v; fun:v, -(x+x^3)/10 + 0.4464*cos(t);")
shoot = cg.TimeMap(cg.Solver(field), "2*pi")

# F(x(0)) = x'(2π) has exactly one zero in the interval if Newton's step from the guess stays inside it.
value = shoot([GUESS, 0])[1]
slope = shoot.image([GUESS + cg.Interval(OFFSETS), 0], derivatives=1).jacobian[1, 0]
step = -value / slope
print("slope:", slope)
print("x(0) + 0.5072:", step)

if not step.interior(OFFSETS):
    raise SystemExit("not proved")
print("proved")
