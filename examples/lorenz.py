"""The Lorenz system, as a file to build.

After `capdgen build examples/lorenz.py`, `from lorenz_gen import lorenz` needs no compiler.

Theorem. The solution from (1, 1, 1) exists until t = 10, and is then in the printed box, where x < 0.
"""

import capdgen as cg

lorenz = cg.Map(
    "par:sigma,rho,beta; var:x,y,z; fun:sigma*(y-x), x*(rho-z)-y, x*y-beta*z;",
    params={"sigma": 10, "rho": 28, "beta": "8/3"},
)

if __name__ == "__main__":
    end = cg.TimeMap(cg.Solver(lorenz), 10)([1, 1, 1])
    print("at t = 10:", end)
    raise SystemExit(0 if end[0] < 0 else "not proved")
