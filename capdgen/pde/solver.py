"""The solver of a dissipative PDE."""

from __future__ import annotations

import math
from collections import abc
from dataclasses import replace
from typing import Any

import numpy as np

from capdgen import arguments
from capdgen.engine.arithmetic import Cells
from capdgen.flows.integrator import Integrator
from capdgen.flows.poincare import PoincareMap
from capdgen.flows.solver import SOLVERS, STEERING, Solver, load_steering
from capdgen.flows.time_map import TimeMap
from capdgen.flows.trajectory import Trajectory
from capdgen.formulas import name_of
from capdgen.hints import Names, Number, Parameters, Real, SetLike, VectorLike
from capdgen.maps.base import MAPS, BaseMap
from capdgen.maps.map import Map
from capdgen.numbers import Exact, exact_vector
from capdgen.pde.equation import Equation
from capdgen.pde.estimates import mode_table
from capdgen.pde.field import DOUBLES, Field, Structure
from capdgen.pde.galerkin import Galerkin
from capdgen.pde.maps import PDEPoincareMap, PDETimeMap
from capdgen.pde.modes import ONE_ODD, SYMMETRIES, Mode, Modes
from capdgen.pde.quadratic import Quadratic, is_quadratic
from capdgen.pde.reader import MAX_ORDER
from capdgen.pde.shift import Shift
from capdgen.pde.stepper import Steering
from capdgen.pde.trajectory import ModeTrajectory
from capdgen.sets.affine import AffineSet, Tripleton
from capdgen.sets.starts import Set
from capdgen.spaces.space import Space
from capdgen.store.codec import Data, entries, save_named
from capdgen.syntax import normal
from capdgen.words import Style

_MAX_LEADING = 64
_MAX_MODES = 512
_MAX_UNKNOWNS = 8
_MAX_ENTRIES = 520  # the exponential method holds dense matrices of this order
_TOLERANCE = 2.0**-44
_TAKEN = ("x", "t", "pi", "π")
_Unknowns = tuple[tuple[str, str | None], ...]
_MAX_DECAY_BITS = 300  # of decay^modes, so that the table stays within the range of doubles


class PDESolver(Solver):
    """Integrates u_t = `equation` for periodic u, with no Fourier mode left out. A dict gives a system.

    Each equation is a dissipative linear term plus a polynomial of lower order in u, u_x, u_xx and so on.
    Its coefficients may hold `params`, t, and waves such as sin(2*x) that fit the `period`. `symmetry` is
    "odd", "even" or None, or a dict of those. `forcing` maps a leading mode to a number, or a formula in t
    and the parameters, that is added to its rate.

    A state is a vector of the modes up to the number `modes`, in the order of `names`, and then S, which
    bounds all later ones by |S| `decay`^-k. Those up to the number `leading` keep their shape from map to
    map, and sections and coordinates refer to them. `method` is "exponential", or "taylor", which is the
    default for the values of one odd quadratic equation. `order`, `tolerance`, `step` and `max_step` are as
    for `Solver`; `precision` must be 53, and `rigorous` True.

    >>> import capdgen as cg
    >>> solver = cg.PDESolver("u_xx + u - u^3", symmetry="even", leading=4, modes=12)
    >>> image = cg.TimeMap(solver, 1).image(solver.set([1]), derivatives=1)
    >>> 1 in image.x[0], abs(image.jacobian[0, 0] - cg.exp(cg.Interval(-2))) < 1e-9
    (True, True)
    """

    def __init__(
        self,
        equation: str | abc.Mapping[str, str],
        *,
        params: Parameters | None = None,
        symmetry: str | abc.Mapping[str, str | None] | None = "odd",
        forcing: abc.Mapping[int, Number] | abc.Mapping[str, Number] | None = None,
        period: Number = "2*pi",
        leading: int = 12,
        modes: int | None = None,
        decay: Real = "1.5",
        method: str | None = None,
        order: int | None = None,
        tolerance: Real | None = None,
        step: Real | None = None,
        max_step: Real | None = None,
        precision: int = 53,
        rigorous: bool = True,
    ) -> None:
        texts = _read_equations(equation)
        params, forcing = {} if params is None else params, {} if forcing is None else forcing
        arguments.instance(params, "params", abc.Mapping, "a dict of names and values")
        arguments.instance(forcing, "forcing", abc.Mapping, "a dict of modes and values")
        if precision != 53 or rigorous is not True:
            raise ValueError("a PDE is integrated in double intervals only: precision=53 and rigorous=True")
        if method not in (None, "taylor", "exponential"):
            raise ValueError(f"method must be None, 'taylor' or 'exponential', not {method!r}")
        space = _read_space(leading, modes, decay, period, _read_symmetry(symmetry, list(texts)))
        values = {name_of(k): Exact.of(v, f"parameter {k}", widen_floats=True) for k, v in params.items()}
        keys = [k if isinstance(k, str) else arguments.whole(k, "a forced mode", 0) for k in forcing]
        forces = {_forced_mode(k, space): value for k, value in zip(keys, forcing.values(), strict=True)}
        if len(forces) < len(forcing):
            raise ValueError("forcing names one mode twice")
        self._equation = derived = Equation(list(texts.values()), values, forces, space)
        self._modes = space = derived.space
        if space.modes < max(derived.orders):
            raise ValueError(f"modes must be at least {max(derived.orders)}, the order of the equation")
        if method == "taylor" and not is_quadratic(derived):
            raise ValueError("method='taylor' is for one odd quadratic equation with constant coefficients")

        self._table: Cells | None = None
        self._fields: dict[tuple[Exact, ...], Field] = {}
        if method != "exponential" and is_quadratic(derived):
            quadratic = Quadratic(derived)
            formula, inputs = quadratic.field, quadratic.inputs
            table = mode_table(quadratic.symbol, space.leading, space.modes, space.decay.enclose(53))
            self._table = DOUBLES.cells(table)
        elif order is not None:
            raise ValueError("order is an option of method='taylor'")
        else:
            self._field_at({})  # refuses too few modes
            formula, inputs = Galerkin(derived).field, []
        field = Map(formula, params={**values, **dict.fromkeys(inputs, 0)})
        super().__init__(field, order=order, tolerance=tolerance, step=step, max_step=max_step, inputs=inputs)
        least = _TOLERANCE if self._tolerance is None else self._tolerance.enclose(53).hi
        self._steps = Steering(
            min(max(least, _TOLERANCE), 2.0**-10), self._step or 0.0, self._max_step or 2.0**60
        )
        self._texts = texts
        self._given: dict[str, dict[Any, Any]] = {
            "params": values,
            "forcing": dict(zip(keys, forcing.values(), strict=True)),
        }
        self._kind: dict[str, Any] = {"method": method} if method else {}
        if {kind for _, kind in space.unknowns} != {"odd"}:
            self._kind["symmetry"] = (
                symmetry
                if len(texts) == 1 and not isinstance(symmetry, abc.Mapping)
                else dict(space.unknowns)
            )

    def _field_at(self, values: dict[str, Exact]) -> Field:
        """With these values in place of those of some parameters."""
        params = {name: values.get(name, value) for name, value in self._equation.params.items()}
        key = tuple(params.values())
        if (field := self._fields.get(key)) is None:
            if self._modes.dimension > _MAX_ENTRIES:
                raise ValueError(f"the exponential method takes at most {_MAX_ENTRIES} entries; lower modes")
            known = next(iter(self._fields.values()), None)
            field = Field(known.structure if known else Structure(self._equation), params)
            self._fields = {key: field}
        return field

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_fields": {}}

    @property
    def names(self) -> list[str]:
        """Those of the entries of a state."""
        return self._modes.names

    @property
    def field(self) -> Map:
        """The Galerkin truncation to the leading modes. It is good for guesses, and proves nothing."""
        return self._field

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that make this solver from its equation."""
        steering = {
            k: v for k, v in super().options.items() if k in ("order", "tolerance", "step", "max_step")
        }
        return {
            **{k: dict(v) for k, v in self._given.items()},
            **self._modes.options,
            **self._kind,
            **steering,
        }

    @property
    def shift(self) -> BaseMap:
        """The map u(x) ↦ u(x + period/2), which changes the sign of the odd modes."""
        return Shift(self._modes)

    def set(
        self,
        first: AffineSet | VectorLike | abc.Mapping[str, Number],
        further: VectorLike = (),
        tail: Number = 0,
    ) -> AffineSet:
        """The functions with their first modes in `first`, and the next ones in the vector `further`.

        `first` is an affine set of the leading modes, a vector of any length, or a dict by `names`. Modes up
        to `modes` that are not given are zero, and `tail` is the bound S on the later ones.
        """
        leading, names = self._modes.leading, self.names[:-1]
        if isinstance(first, Set) and first._space.has_tail:
            raise ValueError("first already has a tail; give it to a map as it is")
        if isinstance(first, abc.Mapping):
            named = {arguments.position(k, names, "first", "modes"): value for k, value in first.items()}
            first = [named.get(k, 0) for k in range(len(names))]
        head = first if isinstance(first, AffineSet) else None
        if head and len(head.center) != leading:
            raise ValueError(f"first has dimension {len(head.center)}, and there are {leading} leading modes")
        given = (head.center if head else exact_vector(first, "first")) + exact_vector(further, "further")
        if len(given) > len(names):
            raise ValueError(
                f"{len(given)} modes are given, and there are {len(names)} with modes={self._modes.modes}"
            )
        given += (Exact.of(0, "zero"),) * (len(names) - len(given))
        head = head or Tripleton([0] * leading, np.eye(leading), given[:leading])
        return self._modes.shaped(head, (*given[leading:], Exact.of(tail, "tail")))

    def trajectory(
        self, initial: SetLike, duration: Number, derivatives: int = 0, *, wrt: Names = (), t0: Number = 0
    ) -> Trajectory:
        """Dense output: `path(t)` for a time or an interval of times, counted from the start."""
        kind = Trajectory if self._table is not None and not derivatives else ModeTrajectory
        return kind(self, initial, duration, derivatives, wrt, t0)

    @property
    def _space(self) -> Space:
        return self._modes

    @property
    def _identity(self) -> object:
        return super()._identity, tuple(self._texts.values()), self._modes

    def _in_arithmetic(self, precision: int, rigorous: bool) -> Integrator:
        raise ValueError("a PDE is integrated in double intervals only")

    def _forces(self) -> dict[int | str, str | Exact]:
        forces = self._given["forcing"].items()
        return {k: f if isinstance(f, str) else Exact.of(f, "a force", widen_floats=True) for k, f in forces}

    def _words(self, style: Style) -> str:
        def force(value: str | Exact) -> str:
            return style.verbatim(value) if isinstance(value, str) else style.math("{}", style.number(value))

        forces = "".join(
            f", with {force(value)} added to the rate of mode {k}" for k, value in self._forces().items()
        )
        equations = " and ".join(style.verbatim(f"{name}_t = {text}") for name, text in self._texts.items())
        return f"the equation{'s' * (len(self._texts) > 1)} {equations}{forces}"

    @property
    def _written(self) -> str | dict[str, str]:
        return self._texts["u"] if list(self._texts) == ["u"] else self._texts

    def _save(self) -> Data:
        forcing = [
            [k, f if isinstance(f, str) else {"number": f.to_json()}] for k, f in self._forces().items()
        ]
        solver = {"kind": "pde", "forcing": forcing} | self._modes.save() | self._steering()
        solver |= {"method": self._kind["method"]} if "method" in self._kind else {}
        if self._modes.unknowns != ONE_ODD:
            solver["symmetry"] = [list(pair) for pair in self._modes.unknowns]
        formula = self._written if isinstance(self._written, str) else list(self._texts.values())
        return {"formula": formula, "params": save_named(self._given["params"]), "solver": solver}

    def _map_class(self, kind: type[Any]) -> type[Any]:
        classes: dict[type[Any], type[Any]] = {TimeMap: PDETimeMap, PoincareMap: PDEPoincareMap}
        if kind not in (*classes, *classes.values()):
            raise TypeError(f"a PDE solver makes a TimeMap or a PoincareMap, not a {kind.__name__}")
        return classes.get(kind, kind)

    def __repr__(self) -> str:
        given = "".join(
            f", {name}={value!r}"
            for name, value in self.options.items()
            if value not in (None, {}) or name == "symmetry"
        )
        return f"PDESolver({self._written!r}{given})"


def _read_equations(equation: object) -> dict[str, str]:
    texts: dict[str, Any] = dict(equation) if isinstance(equation, abc.Mapping) else {"u": equation}
    if not 1 <= len(texts) <= _MAX_UNKNOWNS:
        raise ValueError(f"a system must have from 1 to {_MAX_UNKNOWNS} equations, not {len(texts)}")
    for text in texts.values():
        arguments.instance(text, "equation", str, 'a string such as "u_xx - u*u_x", or a dict of them')
    return texts


def _read_symmetry(symmetry: object, names: list[Any]) -> _Unknowns:
    for name in names:
        if not (isinstance(name, str) and name.isidentifier()) or "_" in name or normal(name) in _TAKEN:
            raise ValueError(f"an unknown needs a name without an underscore, and not x, t or pi: {name!r}")
    if len(set(map(normal, names))) < len(names):
        raise ValueError("two unknowns have the same name")
    kinds: dict[str, Any] = (
        dict(symmetry) if isinstance(symmetry, abc.Mapping) else dict.fromkeys(names, symmetry)
    )
    if set(kinds) != set(names) or any(kind not in SYMMETRIES for kind in kinds.values()):
        raise ValueError(
            f"symmetry must be 'odd', 'even' or None, or a dict with one for each unknown, not {symmetry!r}"
        )
    return tuple((name, kinds[name]) for name in names)


def _forced_mode(key: int | str, space: Modes) -> Mode:
    if isinstance(key, str):
        mode = space.entries[arguments.position(key, space.names[:-1], "forcing", "modes")]
    elif [kind for _, kind in space.unknowns] in (["odd"], ["even"]):
        is_odd = space.unknowns[0][1] == "odd"
        mode = Mode(arguments.whole(key, "a forced mode", int(is_odd)), 0, is_odd)
    else:
        raise ValueError(f"several modes have the number {key}; give a name, such as {space.names[0]!r}")
    if mode.number > space.head:
        raise ValueError(f"mode {key} is forced, so leading must be at least {mode.number}")
    return mode


def _read_space(leading: Any, modes: Any, decay: Any, period: Any, unknowns: _Unknowns) -> Modes:
    leading = arguments.whole(leading, "leading", 1, _MAX_LEADING)
    modes = max(3 * leading, 24) if modes is None else arguments.whole(modes, "modes", leading, _MAX_MODES)
    ratio = arguments.positive(decay, "decay")
    if not ratio.enclose(53).lo > 1 + 2**-10:
        raise ValueError(f"decay must be above 1.001, not {decay!r}")
    if modes * math.log2(ratio.enclose(53).hi) > _MAX_DECAY_BITS:
        raise ValueError(f"decay^modes must not exceed 2^{_MAX_DECAY_BITS}; lower one of them")
    length = Exact.of(period, "period", widen_floats=True)
    if not length.enclose(53).lo > 0:
        raise ValueError(f"period must be positive, not {period!r}")
    return Modes(leading, modes, ratio, length, unknowns)


def _load_space(data: Data, name: str, optional: Data, **more: Any) -> Modes:
    kinds = {"leading": int, "modes": int, "decay": str, "period": object, "symmetry": list}
    optional = optional | {"symmetry": [list(ONE_ODD[0])]}
    leading, modes, decay, period, pairs, *_ = entries(data, name, optional, **kinds, **more)
    unknowns = _read_symmetry(dict(pairs), list(_read_equations({name: "" for name, _ in pairs})))
    return _read_space(
        leading, modes, Exact.from_json(decay, "decay"), Exact.from_json(period, "period"), unknowns
    )


@MAPS.reads("shift")
def _load_shift(data: Data) -> BaseMap:
    space = _load_space(data, "the shift", {"power": 0}, power=int)
    return Shift(replace(space, power=arguments.whole(data.get("power", 0), "power", 0, MAX_ORDER + 1)))


@SOLVERS.reads("pde")
def _load_solver(data: Data, formula: object, params: dict[str, Exact], precision: int) -> Solver:
    space = _load_space(data, "the solver", {"method": None}, forcing=list, method=str | None, **STEERING)
    forcing = {
        k: f if isinstance(f, str) else Exact.from_json(*entries(f, "a force", number=object))
        for k, f in data["forcing"]
    }
    symmetry = dict(space.unknowns)
    equations: dict[str, Any] = dict(
        zip(symmetry, formula if isinstance(formula, list) else [formula], strict=True)
    )
    options: Data = space.options | load_steering(data) | {"symmetry": symmetry, "method": data.get("method")}
    return PDESolver(equations, params=params, forcing=forcing, precision=precision, **options)
