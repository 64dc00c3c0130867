"""Values, derivatives and jets of maps, from a string and from a Python function.

Theorem. For a = 1.4 and every b in [0.2, 0.4], the Hénon map reverses orientation and shrinks area on
[-1, 2]×[0, 1]. At (1, 2) the Ikeda map keeps orientation and shrinks area, and has the printed Taylor
coefficients.
"""

import capdgen as cg

henon = cg.Map("par:a,b; var:x,y; fun:y+1-a*x^2, b*x;", params={"a": "1.4", "b": ("0.2", "0.4")})


def ikeda_formula(t, state, params):
    x, y = state
    u, r = params["u"], params["p"] - 6 / (1 + x**2 + y**2)
    return [1 + u * (x * cg.cos(r) - y * cg.sin(r)), u * (x * cg.sin(r) + y * cg.cos(r))]


ikeda = cg.Map.from_function(ikeda_formula, dimension=2, params={"p": "0.4", "u": "0.75"})

image = henon.image([(-1, 2), (0, 1)], derivatives=1)
print("Henon value:", image.x)
print("Henon derivative:", image.jacobian, sep="\n")

jet = ikeda.image([1, 2], derivatives=4).jet
print("Ikeda jet:", jet, sep="\n")

if not (-1 < cg.linalg.det(image.jacobian) < 0 and 0 < cg.linalg.det(jet.jacobian) < 1):
    raise SystemExit("not proved")
print("proved")
