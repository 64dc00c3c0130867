"""One formula in the four arithmetics. Only the two interval results prove anything.

Theorem. For f(x) = sin²x·eˣ + 2x·cos x, f(0.75) is within 1e-58 of VALUE.
"""

import mpmath

import capdgen as cg

FORMULA = "var:x; fun:sin(x)^2*exp(x) + 2*x*cos(x);"
VALUE = "2.0811579830642380742776773701248768792082083702485335321939"


def f(**arithmetic):
    return cg.Map(FORMULA, **arithmetic)([0.75])[0]


print("double:", f(rigorous=False))
print("200-bit float:", mpmath.nstr(f(rigorous=False, precision=200), 60))
print("double interval:", f())
print("200-bit interval:", enclosure := f(precision=200))

if not abs(enclosure - VALUE) < "1e-58":
    raise SystemExit("not proved")
print("proved")
