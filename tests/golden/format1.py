"""The source of format1_gen, which was built when format 1 was new and must never be built again."""

import sympy

import capdgen as cg

x, y, t, a = sympy.symbols("x y t a")

decay = cg.Map("par:a;var:x;fun:-a*x^2;", params={"a": "1/3"})
symbolic = cg.Map([x + a * t, y / sympy.sqrt(2)], variables=[x, y], time=t, params={a: (1, 2)}).at_time(3)
traced = cg.Map.from_function(lambda t, x, p: [0.1 * x[0], p["k"] * x[0]], 1, params={"k": 5.7})
fine = cg.Map(["x/3"], variables=["x"], precision=200).iterate(2)
