"""Arrays of intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capdgen.errors import DomainError
from capdgen.numbers import compiled, fpu, kernels, nested, pointwise, truth
from capdgen.numbers.interval import Interval, midpoint, precision_suffix, typeset, whole_number
from capdgen.numbers.reals import NotANumberError
from capdgen.numbers.rounding import DOUBLE, Ends, check_precision, require_subnormals, to_mpmath

_TYPESET_ENTRIES = 64
_new = object.__new__
_empty = np.empty
_FLOAT = np.dtype(float)
_interval = Interval._of
_Operator = Callable[["IntervalArray", Any], "IntervalArray"]


def _operator(compute: Callable[[Ends, Ends, int], Ends]) -> tuple[_Operator, _Operator]:
    """The method for an operator, and the reflected one."""

    def method(reflected: bool) -> _Operator:
        def apply(self: IntervalArray, other: Any) -> Any:
            precision = self._precision
            if type(other) is IntervalArray and other._precision == precision:
                x, y = (self._lo, self._hi), (other._lo, other._hi)
            else:
                try:
                    operand = nested.Entries(other)
                    precision = max(precision, operand.precision)
                    x, y = self._ends(precision), operand.ends(precision)
                except NotANumberError:
                    if nested.is_axis(other):
                        raise
                    return NotImplemented
            lo, hi = compute(y, x, precision) if reflected else compute(x, y, precision)
            return from_ends(lo, hi, precision)

        return apply

    return method(False), method(True)


def _arithmetic(kernel: Callable[..., Ends]) -> tuple[_Operator, _Operator]:
    """The two methods for an operator that C has too, under the name of the kernel."""
    in_c = compiled.OPERATIONS[kernel.__name__]

    def compute(x: Ends, y: Ends, precision: int) -> Ends:
        if precision == DOUBLE and (found := in_c.run(x, y)) and not found[1]:
            return found[0][0], found[0][1]
        return kernels.run(kernel, precision, x, y)

    general, reflected = _operator(compute)
    shortcuts = in_c.shortcuts

    def forward(self: IntervalArray, other: Any) -> IntervalArray:
        """Small arrays of doubles have this written out, since a call costs as much as their arithmetic."""
        if type(other) is IntervalArray and self._precision == DOUBLE and other._precision == DOUBLE:
            a, c = self._lo, other._lo
            if shortcut := shortcuts.get((a.shape, c.shape)):
                call, buffer, shape, header = shortcut
                try:
                    message = b"".join((header, a, self._hi, c, other._hi))  # type: ignore[arg-type]
                except TypeError:  # one is strided
                    return general(self, other)
                out = _empty(shape)
                if not call(buffer(out), message):
                    result = _new(IntervalArray)
                    result._lo = out[0]
                    result._hi = out[1]
                    result._precision = DOUBLE
                    return result
        return general(self, other)

    return forward, reflected


def _each(function: Callable[..., Interval], precision: int, *operands: Ends) -> Ends:
    """Apply a function of intervals entry by entry."""

    def entry(*values: Any) -> Ends:
        pairs = zip(values[::2], values[1::2], strict=True)
        result = function(*(_interval(lo, hi, precision) for lo, hi in pairs))
        return result._lo, result._hi

    return nested.map_ends(entry, precision, *(end for operand in operands for end in operand))


def _intersection(x: Ends, y: Ends, precision: int) -> Ends:
    lo, hi = np.maximum(x[0], y[0]), np.minimum(x[1], y[1])
    if np.any(lo > hi):
        raise DomainError(f"the intersection is empty at index {np.argwhere(lo > hi)[0].tolist()}")
    return lo, hi


class IntervalArray(nested.Boxes):
    """An immutable array of intervals of one precision, which indexes and broadcasts as NumPy's arrays do.

    `IntervalArray(lo, hi)` takes two arrays of ends. `array` takes nested lists of entries.

    `precision` is in bits. An operation encloses its results on all points of its arguments.

    >>> import capdgen as cg
    >>> print(2 * cg.IntervalArray([0, 1], [1, 3]))
    [[0, 2], [2, 6]]
    """

    __slots__ = ()
    __array_ufunc__ = None  # NumPy then defers to the reflected operators

    def __new__(cls, lo: Any, hi: Any = None, *, precision: int | None = None) -> IntervalArray:
        if hi is None:
            return array(lo, precision)
        first, second = nested.Entries(lo), nested.Entries(hi)
        if first.shape != second.shape or not first.shape:
            raise ValueError(f"lo and hi must be arrays of one shape, not {first.shape} and {second.shape}")
        bits = max(first.precision, second.precision) if precision is None else check_precision(precision)
        reversed_ends = nested.less(second.spans()[1], first.spans()[0])
        if reversed_ends.any():
            raise ValueError(f"lo is above hi at index {np.argwhere(reversed_ends)[0].tolist()}")
        return _of(first.ends(bits)[0], second.ends(bits)[1], bits)

    @staticmethod
    def _of(lo: NDArray[Any], hi: NDArray[Any], precision: int) -> IntervalArray:
        """From arrays of one shape, with ends as for `Interval._of`, which nobody will change."""
        assert precision > DOUBLE or (lo.dtype == hi.dtype == _FLOAT and lo.size == hi.size)  # C reads them
        self = _new(IntervalArray)
        self._lo = lo
        self._hi = hi
        self._precision = precision
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        if self._precision == DOUBLE:
            return _of, (self._lo, self._hi, DOUBLE)
        return _restore, (list(self.reshape(-1)), self.shape, self._precision)

    @property
    def precision(self) -> int:
        return self._precision

    @property
    def shape(self) -> tuple[int, ...]:
        return self._lo.shape

    @property
    def ndim(self) -> int:
        return self._lo.ndim

    @property
    def size(self) -> int:
        return self._lo.size

    @property
    def T(self) -> IntervalArray:
        return _of(self._lo.T, self._hi.T, self._precision)

    @property
    def mT(self) -> IntervalArray:
        """Each matrix of a stack transposed: the last two axes change places."""
        if self.ndim < 2:
            raise ValueError(f"mT needs a matrix or a stack of them; the shape is {self.shape}")
        return self._viewed(np.swapaxes, -1, -2)

    def _viewed(self, rearrange: Callable[..., NDArray[Any]], *options: Any) -> IntervalArray:
        return _of(rearrange(self._lo, *options), rearrange(self._hi, *options), self._precision)

    def reshape(self, *shape: Any) -> IntervalArray:
        result: IntervalArray = from_ends(self._lo.reshape(*shape), self._hi.reshape(*shape), self._precision)
        return result

    def __len__(self) -> int:
        return len(self._lo)

    def __getitem__(self, key: Any) -> Any:
        """An `Interval` for a full index, and otherwise an `IntervalArray`."""
        lo = self._lo[key]
        if type(lo) is np.float64:
            return _interval(float(lo), float(self._hi[key]), DOUBLE)
        return from_ends(lo, self._hi[key], self._precision)

    def __iter__(self) -> Iterator[Any]:
        precision = self._precision
        if self._lo.ndim == 1:
            pairs = zip(self._lo.tolist(), self._hi.tolist(), strict=True)
            return (_interval(lo, hi, precision) for lo, hi in pairs)
        return (_of(lo, hi, precision) for lo, hi in zip(self._lo, self._hi, strict=True))

    def _note_reading(self) -> None:
        if judge := truth.judge():
            pointwise.read(judge, (self._lo, self._hi))

    @truth.transparent
    def _shown(self, values: NDArray[Any]) -> NDArray[Any]:
        if truth.judges:
            self._note_reading()
        return np.array(values if self._precision == DOUBLE else nested.map_objects(to_mpmath, values))

    def _mid(self) -> NDArray[Any]:
        """The midpoints, in the form of the ends."""
        lo, hi, precision = self._lo, self._hi, self._precision
        if precision > DOUBLE:
            return nested.map_objects(midpoint, lo, hi, precision)
        with fpu.nearest():
            return np.asarray(np.minimum(np.maximum(lo / 2 + hi / 2, lo), hi))

    @property
    @truth.transparent
    def lo(self) -> NDArray[Any]:
        """The lower ends, exactly: a new array of floats at 53 bits, and of `mpmath.mpf` above."""
        return self._shown(self._lo)

    @property
    @truth.transparent
    def hi(self) -> NDArray[Any]:
        """The upper ends, exactly: a new array of floats at 53 bits, and of `mpmath.mpf` above."""
        return self._shown(self._hi)

    @property
    @truth.transparent
    def mid(self) -> NDArray[Any]:
        """A point of the box, at its middle up to rounding."""
        return self._shown(self._mid())

    @property
    @truth.transparent
    def rad(self) -> NDArray[Any]:
        """Upper bounds on the distances from `mid` to the ends."""
        middle, bits = self._mid(), self._precision
        sides = kernels.distance(self._lo, middle, bits), kernels.distance(middle, self._hi, bits)
        return self._shown(np.maximum(*sides))

    @property
    @truth.transparent
    def width(self) -> NDArray[Any]:
        """hi - lo, rounded up."""
        return self._shown(kernels.distance(self._lo, self._hi, self._precision))

    __add__, __radd__ = _arithmetic(kernels.add)
    __sub__, __rsub__ = _arithmetic(kernels.sub)
    __mul__, __rmul__ = _arithmetic(kernels.mul)
    __truediv__, __rtruediv__ = _arithmetic(kernels.div)
    __matmul__, __rmatmul__ = _arithmetic(kernels.matmul)
    _meet = _operator(_intersection)[0]
    __or__, __ror__ = _operator(lambda x, y, _: (np.minimum(x[0], y[0]), np.maximum(x[1], y[1])))
    _power, __rpow__ = _operator(lambda x, y, precision: _each(pow, precision, x, y))

    def __and__(self, other: Any) -> IntervalArray:
        result = self._meet(other)
        if truth.judges and (judge := truth.judge()) and result is not NotImplemented:
            pointwise.read(judge, (self._lo, self._hi))
            pointwise.read(judge, nested.Entries(other).spans())
        return result

    __rand__ = __and__

    def _run(self, kernel: Callable[..., Ends], *options: Any) -> IntervalArray:
        precision = self._precision
        result: IntervalArray = from_ends(
            *kernels.run(kernel, precision, (self._lo, self._hi), *options), precision
        )
        return result

    def _map(self, name: str | int, function: Callable[[Interval], Interval]) -> IntervalArray:
        """The function, or the whole power, of that name at each entry."""
        lo, hi, precision = self._lo, self._hi, self._precision
        if precision > DOUBLE or not (found := compiled.each_function(name, (lo, hi))):
            return _of(*_each(function, precision, (lo, hi)), precision)
        out, any_declined = found
        if any_declined:
            declined = out[0] > out[1]
            out[:, declined] = _each(function, precision, (lo[declined], hi[declined]))
        return _of(out[0], out[1], precision)

    def _capdgen_apply(self, name: str) -> IntervalArray:
        return self._run(kernels.sqr) if name == "sqr" else self._map(name, lambda x: x._capdgen_apply(name))

    def __pow__(self, exponent: Any) -> IntervalArray:
        n = None if nested.is_axis(exponent) else whole_number(exponent)
        if n is None:
            return self._power(exponent)
        return self._run(kernels.sqr) if n == 2 else self._map(n, lambda x: x**n)

    def __neg__(self) -> IntervalArray:
        if self._precision == DOUBLE:
            require_subnormals()
            return _of(0.0 - self._hi, 0.0 - self._lo, DOUBLE)
        return self._run(kernels.neg)

    def __pos__(self) -> IntervalArray:
        return self

    def __abs__(self) -> IntervalArray:
        if self._precision == DOUBLE:
            require_subnormals()
            lo, hi = self._lo, self._hi
            return _of(abs(np.maximum(np.maximum(lo, -hi), 0.0)), np.maximum(abs(lo), abs(hi)), DOUBLE)
        return self._run(kernels.absolute)

    def sum(self, axis: int | None = None) -> Any:
        """The sum along an axis, or of all entries."""
        return self.reshape(-1).sum(0) if axis is None else self._run(kernels.total, axis)

    def _spans(self, other: Any) -> Ends:
        entries = nested.Entries(other)
        nested.refuse_rows_of_ends(other, entries.shape, self.shape)
        if np.broadcast_shapes(self.shape, entries.shape) not in (self.shape, entries.shape):
            raise ValueError(f"shapes {self.shape} and {entries.shape} do not match")
        return entries.spans()

    def subset(self, other: Any) -> bool:
        """Whether every entry lies in that of `other`, which is taken exactly and not rounded outward."""
        lo, hi = self._spans(other)
        if truth.judges and (judge := truth.judge()):
            return pointwise.inside(judge, (self._lo, self._hi), (lo, hi), True, other)
        return bool(nested.less(lo, self._lo, True).all() and nested.less(self._hi, hi, True).all())

    def interior(self, other: Any) -> bool:
        """Whether every entry lies in the interior of that of `other`, which is taken exactly."""
        lo, hi = self._spans(other)
        if truth.judges and (judge := truth.judge()):
            return pointwise.inside(judge, (self._lo, self._hi), (lo, hi), False, other)
        return bool(nested.less(lo, self._lo).all() and nested.less(self._hi, hi).all())

    def __contains__(self, other: Any) -> bool:
        """Whether the point or box lies in this box. A single number must lie in every entry."""
        lo, hi = self._spans(other)
        if truth.judges and (judge := truth.judge()):
            return pointwise.inside(judge, (lo, hi), (self._lo, self._hi), True, self)
        return bool(nested.less(self._lo, lo, True).all() and nested.less(hi, self._hi, True).all())

    def __eq__(self, other: object) -> bool:
        """Whether both have the same shape and the same ends."""
        if truth.judges and (judge := truth.judge()):
            try:
                return pointwise.equal(judge, (self._lo, self._hi), self._spans(other))
            except NotANumberError:
                return NotImplemented
        if not isinstance(other, IntervalArray):
            return NotImplemented
        return np.array_equal(self._lo, other._lo) and np.array_equal(self._hi, other._hi)

    @truth.transparent
    def __hash__(self) -> int:
        if truth.judges:
            self._note_reading()
        return hash((self.shape, *self._lo.ravel().tolist(), *self._hi.ravel().tolist()))

    def _text(self, entry: Callable[[Interval], str], prefix: str = "") -> str:
        def show(position: Any) -> str:
            return entry(self[np.unravel_index(position, self.shape)])

        positions = np.arange(math.prod(self.shape)).reshape(self.shape)
        return np.array2string(positions, 110, separator=", ", prefix=prefix, formatter={"int": show})

    def __format__(self, specification: str) -> str:
        return self._text(lambda x: format(x, specification))

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        entries = self._text(lambda x: repr(str(x)), "array(")
        return f"array({entries}{precision_suffix(self._precision)})"

    def _repr_latex_(self) -> str | None:
        """A column or a matrix. With None, a notebook shows the text."""
        if self.ndim > 2 or not 0 < self.size <= _TYPESET_ENTRIES:
            return None
        rows = (" & ".join(f"{{{typeset(x)}}}" for x in row) for row in self.reshape((len(self), -1)))
        return r"$\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}$"


_of = IntervalArray._of


def from_ends(lo: Any, hi: Any, precision: int) -> Any:
    """An array, or an interval if there is no axis."""
    if type(lo) is np.ndarray:
        return _of(lo, hi, precision) if lo.ndim else _interval(lo.item(), hi.item(), precision)
    return _interval(float(lo), float(hi), DOUBLE) if precision == DOUBLE else _interval(lo, hi, precision)


def _restore(entries: list[Interval], shape: tuple[int, ...], precision: int) -> IntervalArray:
    return array(entries, precision).reshape(shape)


def array(values: Any, precision: int | None = None) -> IntervalArray:
    """The array of the tightest intervals around nested entries.

    A list or a NumPy array is an axis, and a 2-tuple inside one is a (lo, hi) pair. The outermost container
    is always an axis. The precision is the highest among the intervals given, or 53, unless it is stated.

    `values` are the entries, and `precision` is in bits.

    >>> print(array([1, (2, 3), "[4, 5]"]))
    [[1, 1], [2, 3], [4, 5]]
    """
    if type(values) is IntervalArray and precision is None:
        return values
    entries = nested.Entries(values)
    if not entries.shape:
        raise TypeError(f"an array is made from a list or a NumPy array, not from {type(values).__name__}")
    precision = entries.precision if precision is None else check_precision(precision)
    return _of(*entries.ends(precision), precision)


Interval._as_array = lambda x: array([x])


def _join(join: Callable[..., NDArray[Any]], parts: Iterable[object], axis: int) -> IntervalArray:
    # As inside `array`, a 2-tuple is one interval.
    entries = [nested.Entries(part, depth=1) for part in parts]
    if not entries:
        raise ValueError(f"{join.__name__} needs at least one array")
    precision = max(part.precision for part in entries)
    lows, highs = zip(*(part.ends(precision) for part in entries), strict=True)
    try:
        return _of(join(lows, axis), join(highs, axis), precision)
    except ValueError as error:
        shapes = ", ".join(map(str, dict.fromkeys(part.shape for part in entries)))
        raise ValueError(f"cannot {join.__name__} shapes {shapes} along axis {axis}: {error}") from None


def concatenate(parts: Iterable[object], axis: int = 0) -> IntervalArray:
    """The `parts` joined along an axis that they have, at the highest of their precisions.

    >>> print(concatenate([array([(1, 2)]), [3, 4]]))
    [[1, 2], [3, 3], [4, 4]]
    """
    return _join(np.concatenate, parts, axis)


def stack(parts: Iterable[object], axis: int = 0) -> IntervalArray:
    """The `parts`, of one shape, joined along a new axis, at the highest of their precisions.

    >>> stack([[1, 2, 3], [4, 5, 6]], axis=1).shape
    (3, 2)
    """
    return _join(np.stack, parts, axis)
