"""The elementary functions, on intervals, arrays and traced formulas."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from capdgen.numbers.array import array
from capdgen.numbers.interval import Interval
from capdgen.numbers.nested import is_axis


def _function(name: str, what: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        if not hasattr(x, "_capdgen_apply"):
            x = array(x) if is_axis(x) and not (isinstance(x, tuple) and len(x) == 2) else Interval(x)
        return x._capdgen_apply(name)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = (
        f"The tightest interval around {what} of every point of x, entry by entry for an array.\n\n"
        "Raises `DomainError` unless it is defined on all of x. In a traced function it builds the formula."
    )
    return function


sqr = _function("sqr", "the square")
sqrt = _function("sqrt", "the square root")
exp = _function("exp", "the exponential")
log = _function("log", "the natural logarithm")
sin = _function("sin", "the sine")
cos = _function("cos", "the cosine")
tan = _function("tan", "the tangent")
asin = _function("asin", "the arcsine")
acos = _function("acos", "the arccosine")
atan = _function("atan", "the arctangent")
sinh = _function("sinh", "the hyperbolic sine")
cosh = _function("cosh", "the hyperbolic cosine")
tanh = _function("tanh", "the hyperbolic tangent")
