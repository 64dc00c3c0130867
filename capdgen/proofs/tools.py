"""The proof tools as users call them. Each hands a claim to a search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from capdgen.hints import Coordinates, Expression, MatrixLike, Names, Real, VectorLike
from capdgen.maps.base import BaseMap
from capdgen.maps.run import Executor
from capdgen.proofs.claims.cones import Cones
from capdgen.proofs.claims.containment import MapsInto
from capdgen.proofs.claims.covering import Covering
from capdgen.proofs.claims.evaluation import Machines
from capdgen.proofs.claims.inequalities import Inequalities
from capdgen.proofs.claims.one_step import System, one_step
from capdgen.proofs.claims.predicate import PieceImage, Predicate
from capdgen.proofs.claims.ranges import Range
from capdgen.proofs.claims.regions import RegionLike
from capdgen.proofs.claims.solutions import Solutions
from capdgen.proofs.proof import Proof
from capdgen.proofs.search import points, zones  # noqa: F401, zones teaches the search for solutions
from capdgen.proofs.search.charts import charted, pulled_back
from capdgen.proofs.search.goals import Tolerant
from capdgen.proofs.search.graphs import EdgeMaps, find_graph
from capdgen.proofs.search.ranges import tighten
from capdgen.proofs.search.slaved import completed_pair
from capdgen.proofs.search.subdivision import Options, prove
from capdgen.proofs.search.tails import find_point, wants_phase
from capdgen.proofs.theorems.conjunction import conjunction
from capdgen.proofs.theorems.manifold import Manifold
from capdgen.sets.hset import HSet

if TYPE_CHECKING:
    from typing_extensions import Unpack


def verify(
    m: BaseMap,
    box: RegionLike | Manifold,
    predicate: Callable[[PieceImage], object] | str | Expression | Sequence[str | Expression],
    derivatives: int = 0,
    *,
    wrt: Names = (),
    coordinates: Coordinates | None = None,
    on_section: bool = False,
    trust: str | None = None,
    **options: Unpack[Options],
) -> Proof:
    """Proves that `predicate(image)` is True at every point of a box or an affine set.

    Inside the predicate each interval stands for one of its points. With `on_section=True` the claim is about
    the points of the box that lie on the section. The verdicts in a checkpoint count again only if both runs
    give the same name as `trust`, by which you vouch that the predicate is the same.

    Inequalities such as "0 < x < x_start and time < 7" may stand for the predicate, and can be saved.

    `derivatives`, `wrt` and `coordinates` are passed to `m.image`. The `options` of every subdivision are
    `max_depth` and `max_pieces`, a `checkpoint` file to resume from, `workers` or an `executor`, and
    `progress`.

    >>> import capdgen as cg
    >>> logistic = cg.Map("var:x; fun:4*x*(1-x);")
    >>> cg.verify(logistic, [("0.1", "0.4")], "x > x_start").proved
    True
    """
    m, box = pulled_back(m, box)
    m = charted(m, box)
    if callable(predicate):
        return prove(
            Predicate(m, box, predicate, (derivatives, wrt, coordinates), on_section, trust), options
        )
    claim = Inequalities(m, box, predicate, on_section)
    if derivatives or wrt or coordinates is not None or trust is not None:
        raise ValueError("derivatives, wrt, coordinates and trust are for a predicate that is a function")
    return prove(claim, options)


def maps_into(
    m: BaseMap,
    box: RegionLike | Manifold,
    target: RegionLike,
    *,
    on_section: bool = False,
    **options: Unpack[Options],
) -> Proof:
    """Proves that m is defined on the box and takes it into the closed target, for the exact numbers given.

    Either may also be an affine set or an h-set. With `on_section=True` the claim is about the points of
    the box that lie on the section.

    `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> cg.maps_into(cg.Map("var:x; fun:3*x*(1-x);"), [("0.3", "0.8")], [("0.3", "0.8")]).proved
    True
    """
    m, box = pulled_back(m, box)
    if not on_section:
        box, target = completed_pair(m, box, target, options)
    return prove(MapsInto(charted(m, box, target), box, target, on_section), options)


def enclose(
    m: BaseMap,
    box: RegionLike | Manifold,
    *,
    rtol: Real = 0.05,
    atol: Real = 0,
    coordinates: Coordinates | None = None,
    **options: Unpack[Options],
) -> Proof:
    """Bounds the range of each entry of m, over a box or an affine set and the parameters and durations.

    `.enclosure` contains the range. `.inner` has for each entry an interval of values it takes, or None.
    It is proved when each outer width is at most (1 + rtol) times the inner one, plus atol and rounding.
    With `coordinates=(origin, A)` the entries are those of A·(m(x) − origin).

    `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> logistic = cg.Map("var:x; fun:4*x*(1-x);")
    >>> print(f"{cg.enclose(logistic, [(0, 1)], rtol=0.001).enclosure:.2f}")
    [[0.00, 1.00]]
    """
    m, box = pulled_back(m, box)
    claim = Range(charted(m, box), box, coordinates)
    return tighten(claim, Tolerant(claim, claim.demand(rtol, atol)), options)


def covers(m: BaseMap, N: HSet, M: HSet, **options: Unpack[Options]) -> Proof:
    """Proves that m is continuous on N and that N covers M, with the `.degree` +1 or -1.

    For a closed chain of such relations, some periodic point visits the interiors of the sets in turn.

    See [Zgliczyński 2004]. `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> saddle = cg.Map("var:x,y; fun:3*x, y/3;")
    >>> N = cg.HSet.from_box([(-1, 1), (-1, 1)], unstable=1)
    >>> cg.covers(saddle, N, N).degree
    1
    """
    source, target = completed_pair(m, N, M, options)
    return prove(Covering(charted(m, source, target), source, target), options)


def cone_condition(
    m: BaseMap,
    N: RegionLike,
    Q: MatrixLike,
    M: RegionLike | None = None,
    Q_M: MatrixLike | None = None,
    *,
    two_point: bool = False,
    **options: Unpack[Options],
) -> Proof:
    """Proves that Dm(x)ᵀ·Q·Dm(x) − Q is positive definite for each x in N, in the coordinates of N.

    With `M` and `Q_M`, the image is read in the coordinates of M, with that form. `two_point=True` proves
    the stronger Q(m(x) − m(y)) > Q(x − y) for all x ≠ y in N.

    See [Zgliczyński 2009]. `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> saddle = cg.Map("var:x,y; fun:3*x, y/3;")
    >>> N = cg.HSet.from_box([(-1, 1), (-1, 1)], unstable=1)
    >>> cg.cone_condition(saddle, N, [[1, 0], [0, -1]]).proved
    True
    """
    return prove(Cones(charted(m, N, N if M is None else M), N, Q, M, Q_M, two_point), options)


def symbolic_dynamics(
    m: BaseMap | EdgeMaps,
    hsets: Sequence[HSet],
    *,
    cones: MatrixLike | Sequence[MatrixLike] | bool | None = None,
    back: EdgeMaps | None = None,
    **options: Unpack[Options],
) -> Proof:
    """Finds and proves the coverings among the h-sets, and states the `.periods` and `.entropy` that follow.

    `m` may also be a dict with a map for each edge (i, j) of `.transitions`; all of those must then hold.
    `back` has a map from set j to set i for each edge (i, j) that is a back-covering. `cones` proves
    uniqueness and hyperbolicity too: it is one quadratic form, one for each set, or True to have them chosen.

    `hsets` is a list of `HSet`s. See [Zgliczyński 2004]. `options` set the limits, cores and checkpoint of
    the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> m = cg.Map("var:x; fun:5*x*(1-x);")
    >>> halves = [cg.HSet.from_box([("-0.01", "0.4")]), cg.HSet.from_box([("0.6", "1.01")])]
    >>> print(f"{cg.symbolic_dynamics(m, halves).entropy.lo:.3f}")
    0.693
    """
    return find_graph(m, hsets, cones, back, options)


def zeros(m: BaseMap, box: RegionLike, **options: Unpack[Options]) -> Proof:
    """Proves that each of the disjoint `.enclosures` holds one zero of m, and that the box holds no other.

    `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> len(cg.zeros(cg.Map("var:x; fun:sin(x);"), [(1, 10)]).enclosures)
    3
    """
    return prove(Solutions(charted(m, box), box, False), options)


def fixed_points(m: BaseMap, box: RegionLike, **options: Unpack[Options]) -> Proof:
    """Proves that each of the disjoint `.enclosures` holds one fixed point, and that the box holds no other.

    If m is an iterate, `.periods` has the least period of each, or None where that is not proved.

    `options` set the limits, cores and checkpoint of the subdivision; see `verify`.

    >>> import capdgen as cg
    >>> logistic = cg.Map("var:x; fun:4*x*(1-x);")
    >>> sorted(cg.fixed_points(logistic.iterate(2), [(-0.1, 1)]).periods)
    [1, 1, 2, 2]
    """
    return prove(Solutions(charted(m, box, box), box, True), options)


def zero(
    m: BaseMap,
    guess: VectorLike,
    radius: Real | None = None,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Proof:
    """Proves that m has a zero in `.enclosure`, for each value of the parameters, and no other near it.

    With a `radius`, it is the only one in guess ± radius. `.eigenvalues` are those of the derivative there.

    >>> import capdgen as cg
    >>> "sqrt(2)" in cg.zero(cg.Map("var:x; fun:x^2 - 2;"), [1]).enclosure[0]
    True
    """
    return points.solve(m, guess, False, Machines(workers, executor), progress, radius)


def fixed_point(
    m: BaseMap,
    guess: VectorLike | MatrixLike,
    radius: Real | None = None,
    *,
    up_to_translation: bool = False,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Proof:
    """Proves that m has a fixed point in `.enclosure`, for each value of the parameters, and no other near.

    With a `radius`, it is the only one in guess ± radius. A guess may be a list of points along the orbit,
    which asks for multiple shooting; `.orbit` then encloses each. `.time` is the time of the return, and
    `.eigenvalues` are those of the derivative, on the section for a Poincaré map. For a PDE they are the
    largest ones, the guess may be a set or the first few modes, and `.stable` says whether it attracts. With
    `up_to_translation=True` its point need only be fixed after a shift in x, which is then in `.parameters`.
    A conserved mean keeps its value; uniqueness and attraction are then among the functions with that mean.

    >>> import capdgen as cg
    >>> logistic = cg.Map("var:x; fun:4*x*(1-x);")
    >>> "3/4" in cg.fixed_point(logistic, [0.7]).enclosure[0]
    True
    """
    may_drift = wants_phase(up_to_translation, m)
    if isinstance(m, BaseMap) and m._tail_derivative:
        return find_point(m, guess, Machines(workers, executor), progress, radius, drift=may_drift)
    return points.solve(m, guess, True, Machines(workers, executor), progress, radius)


def interval_newton(
    f: System, box: VectorLike, center: VectorLike | None = None, *, precision: int | None = None
) -> Proof:
    """Proves by one interval Newton step that f has exactly one zero in the box, within `.enclosure`.

    `f` is a map, or a function that takes an `IntervalArray` X and returns enclosures of the values and of
    the derivative, on all of X, of a continuously differentiable function.

    `center` is the point of expansion, by default the midpoint, and `precision` the bits for a function. See
    [Neumaier 1990].

    >>> import capdgen as cg
    >>> cg.interval_newton(cg.Map("var:x; fun:x^2 - 2;"), [("1.4", "1.5")]).proved
    True
    """
    return one_step("interval_newton", f, box, center, precision)


def krawczyk(
    f: System, box: VectorLike, center: VectorLike | None = None, *, precision: int | None = None
) -> Proof:
    """As `interval_newton`, by Krawczyk's operator, which solves no interval system and suits large ones.

    `f`, `box`, `center` and `precision` are as there. See [Neumaier 1990].

    >>> import capdgen as cg
    >>> cg.krawczyk(cg.Map("var:x; fun:x^2 - 2;"), [("1.4", "1.5")]).proved
    True
    """
    return one_step("krawczyk", f, box, center, precision)


def all_of(
    *proofs: Proof, workers: int | None = None, executor: Executor | None = None, progress: bool | None = None
) -> Proof:
    """One proof, and one certificate, that the statements of all these `proofs` hold. It computes nothing.

    >>> import capdgen as cg
    >>> logistic = cg.Map("var:x; fun:4*x*(1-x);")
    >>> both = cg.all_of(cg.fixed_point(logistic, [0.7]), cg.zero(logistic, [0.9]))
    >>> both.proved, len(both.premises)
    (True, 2)
    """
    return conjunction(proofs)
