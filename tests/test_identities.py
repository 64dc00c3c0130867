"""Both exact algebras against interval evaluation, on laws that are true, or true only for some signs."""

import contextlib
import itertools
import random

import capdgen as cg
from capdgen.formulas import evaluate, from_expressions
from capdgen.formulas.identities import Algebra, TooLargeError, scaled, total
from capdgen.numbers import Exact
from capdgen.spaces.polynomials import Ring

LAWS = """
    sqrt(A^2)=A sqrt(A)^2=A sqrt(A*B)=sqrt(A)*sqrt(B) sqrt(A^2*B^2)=A*B sqrt(1/A^2)=1/A sqrt(A^4)=A^2
    sqrt(A^6)=A^3 sqrt(A^3)=A^1.5 cbrt(A^3)=A cbrt(A)^3=A cbrt(-A)=-cbrt(A) sqrt(cbrt(A)^2)=cbrt(A)
    sqrt(4*A)=2*sqrt(A) (A^2)^1.5=A^3 sqrt(-A)^2=A sqrt(A^2)^3=A^2*sqrt(A^2) A*B/B=A A/B+C=(A+B*C)/B
    (A+B)*C=A*C+B*C (A-B)^2=A^2-2*A*B+B^2 (A+B)^3=(A+B)^2*A+(A+B)^2*B A/2+A/2=A A/(-B)=-A/B A^0=1
    A^(n+1)=A*A^n A^(n-1)*A=A^n (A^n)^2=A^(2*n) sqrt(A^(2*n))=A^n (A^2)^(n/2)=A^n (A*B)^n=A^n*B^n
    (-A)^n=A^n A^(n+1)*B=A*B*A^n cbrt(A^(3*n))=A^n A^n=exp(n*log(A)) A^(B+C)=A^B*A^C
    sqrt(A^n)=A^(n/2) sqrt(A^B)=A^(B/2) (sqrt(A^2)-A)^(n+1)*(sqrt(A^2)+A)=0 (A-A)^(n+1)=0 A^(n+1)*A^(1-n)=A^2
    exp(A+B)=exp(A)*exp(B) sqrt(exp(A))=exp(A/2) log(exp(A))=A log(A^2)=2*log(A) expm1(A)=exp(A)-1
    sin(A+B)=sin(A)*cos(B)+cos(A)*sin(B) cos(A+pi)=-cos(A) sin(A+pi)=sin(A) tan(A+pi)=tan(A)
    sqrt(1-cos(A)^2)=sin(A) sqrt((1+cos(A))/2)=cos(A/2) sec(A)^2=1+tan(A)^2 cot(A)*sin(A)=cos(A)
    csc(A)=1/sin(A) tanh(A)*coth(A)=1 sqrt(cosh(A)^2-1)=sinh(A) sech(A)^2=1-tanh(A)^2 asin(sin(A))=A
    atan2(A,B)=atan2(A,C) atan2(-A,-B)=atan2(A,B) atan2(-A,B)=-atan2(A,B) acos(-A)=acos(A)
    atan(A-B)=-atan(B-A) sinc(-A)=sinc(A) exprel(-A)=exprel(A) erf(A)=erf(-A)
""".split()  # noqa: SIM905
LEAVES = "x y x y n 2 (-1) (1/2) pi (x-y) (x*y) (sqrt(x^2)-x) (sqrt(x^2)+x) sqrt(2)".split()  # noqa: SIM905
POINTS = list(itertools.product(["-3/2", 0, "1/4", 4], ["-5/8", 0, 1], [-1, 0, 1, 2, "1/2"]))


def sides(generator, depth):
    """Two expressions that differ by laws, at each level of their trees."""
    if not depth:
        return [generator.choice(LEAVES)] * 2
    pair = generator.sample(generator.choice(LAWS).split("="), 2)
    pair = pair if generator.random() < 0.6 else [pair[0]] * 2
    for letter in "ABC":
        parts = sides(generator, generator.randrange(depth))
        pair = [side.replace(letter, f"({part})") for side, part in zip(pair, parts, strict=True)]
    return pair


def is_identity(formula, names):
    algebra = Algebra()
    values = {name: algebra.number(value) for name, value in names.items()}
    left, right = algebra.outputs(formula, values, map(algebra.number, formula.constants))
    return algebra.is_zero(total(left, scaled(right, -1)))


def test_what_is_proved_equal_is_equal_wherever_it_is_defined():
    generator, compared = random.Random(1), {"Algebra": 0, "Ring": 0}
    for _ in range(1500):
        texts, ring, provers = sides(generator, 2), Ring(), []
        points = generator.sample(POINTS, 8)
        pinned = {"n": Exact.of(points[0][2], "n")} if generator.random() < 0.3 else {}
        if texts[0] == texts[1]:
            continue
        with contextlib.suppress(cg.ParseError, TooLargeError):
            formula = from_expressions(texts, ["x", "y"], None, ["n"])
            left, right = ring.apply(formula, pinned or {"n": Exact.of((-1, 2), "n")}, ring.point(2))
            provers = ["Ring"] * (left == right)
            provers += ["Algebra"] * is_identity(formula, pinned)
        for x, y, n in points if provers else ():
            with contextlib.suppress(cg.DomainError):
                left, right = evaluate(formula, [x, y], [pinned.get("n", n)], precision=100)
                assert 0 in left - right, (provers, texts, x, y, pinned or n)
                for prover in provers:
                    compared[prover] += 1
    assert compared["Algebra"] > 1500 and compared["Ring"] > 300, compared
