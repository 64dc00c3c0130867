"""All short symbol sequences of the Lorenz system, by multiple shooting.

Theorem. Write L or R for an upward crossing of z = 27 with x < 0 or x > 0. For each of the 125 primitive
cyclic words of length 2 to 9, the Lorenz system with the parameters 10, 28 and 8/3 has a hyperbolic periodic
orbit that spells it. Different cyclic words belong to different orbits, so these are 125 orbits.
"""

import itertools

import capdgen as cg

lorenz = cg.Map("var:x,y,z; fun:10*(y-x), x*(28-z)-y, x*y-8*z/3;")
section = cg.CoordinateSection("z", 27)
P = cg.PoincareMap(cg.Solver(lorenz), section, direction=+1)
rough = cg.PoincareMap(cg.Solver(lorenz, rigorous=False), section, direction=+1)

# One long approximate solution supplies the guesses.
points = [rough([-13, -19, 27])]
for _ in range(3000):
    points.append(rough(points[-1]))
symbols = "".join("L" if point[0] < 0 else "R" for point in points)


def guess(word):
    """The point of the long solution whose last two letters and next few agree with the repeated word."""
    text = word[-2:] + word * 6
    places = (symbols.find(text[:length]) for length in range(14, 2, -1))
    return points[next(place for place in places if place >= 0) + 2]


def rotations(word):
    return [word[k:] + word[:k] for k in range(len(word))]


# A word that comes strictly before all its other rotations is primitive, and stands for its cycle.
words = ["".join(letters) for n in range(2, 10) for letters in itertools.product("LR", repeat=n)]
words = [word for word in words if word < min(rotations(word)[1:])]

for word in words:
    proof = cg.fixed_point(P.iterate(len(word)), [guess(rotation) for rotation in rotations(word)])
    if not proof:
        raise SystemExit(f"{word} is not proved: {proof.reason}")
    spelt = "".join("L" if x < 0 else "R" if x > 0 else "?" for x in proof.orbit[:, 0])
    unstable, stable = map(abs, proof.eigenvalues)
    print(f"{word:9} period {proof.time:.13f}  multiplier {unstable:.9g}")
    if spelt != word or not stable < 1 < unstable:
        raise SystemExit(
            f"{word} is not proved: the orbit spells {spelt}, with multipliers {unstable}, {stable}"
        )
print(f"proved: {len(words)} distinct periodic orbits")
