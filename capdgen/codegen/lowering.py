"""From an expression graph to operations on Taylor series.

Whole powers become products. Every other function F gets a second slot for F'(a), built from the same
operations, so that one chain rule serves all functions, for values, tangents and jets.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from capdgen.codegen.program import ANY_DEGREE, ON_PARAMETERS, ON_STATE, Instruction, Op, Program
from capdgen.formulas import Constant, Formula, constant_nodes
from capdgen.numbers import Exact

_MAX_WHOLE_POWER = 1 << 30
_MAX_HALF_POWER = 64
_MAX_TRACKED_DEGREE = 64


@dataclass(eq=False)
class _Slot:
    """A series: its degree as a polynomial in time, what it depends on, and how it is computed."""

    degree: int
    depends: int
    constant: Constant | None = None
    op: Op | None = None
    a: _Slot | None = None
    b: _Slot | None = None
    rate: _Slot | None = None
    power: int | _Slot = 0


def _degree(op: Op, a: int, b: int) -> int:
    if op.is_function:
        return ANY_DEGREE if a else 0
    if op is Op.DIV:
        return ANY_DEGREE if b else a
    degree = {Op.MUL: a + b, Op.SQR: 2 * a}.get(op, max(a, b))
    return degree if degree <= _MAX_TRACKED_DEGREE else ANY_DEGREE


class _Lowering:
    def __init__(self) -> None:
        self.constants: list[_Slot] = []
        self.results: list[_Slot] = []
        self._known: dict[object, _Slot] = {}

    def constant(self, value: Constant) -> _Slot:
        self.constants.append(_Slot(0, 0, constant=value))
        return self.constants[-1]

    def rational(self, value: Fraction | int) -> _Slot:
        if value not in self._known:
            self._known[value] = self.constant(Exact.of(value, "a constant"))
        return self._known[value]

    def apply(self, op: Op, a: _Slot, b: _Slot | None = None, power: int | _Slot = 0) -> _Slot:
        key = op, a, b, power
        if key not in self._known:
            second = b or a
            slot = _Slot(_degree(op, a.degree, second.degree), a.depends | second.depends, None, op, a, b)
            slot.power = power
            if op.is_function and a.degree:
                slot.rate = self.apply(Op.RATE, a)
            self.results.append(slot)
            self._known[key] = slot
        return self._known[key]

    def whole_power(self, a: _Slot, n: int) -> _Slot:
        if n < 0:
            return self.apply(Op.DIV, self.rational(1), self.whole_power(a, -n))
        if n < 2:
            return a if n else self.rational(1)
        if n % 2 == 0:
            return self.apply(Op.SQR, self.whole_power(a, n // 2))
        return self.apply(Op.ODD_POWER, a, self.apply(Op.MUL, self.whole_power(a, n - 1), a), n)

    def power(self, a: _Slot, b: _Slot) -> _Slot:
        if b.constant is None:
            return self.apply(Op.EXP, self.apply(Op.MUL, self.apply(Op.LOG, a), b))
        exponent = b.constant.fraction
        if exponent is not None and exponent.denominator == 1 and abs(exponent) <= _MAX_WHOLE_POWER:
            return self.whole_power(a, int(exponent))
        if exponent is not None and exponent.denominator == 2 and abs(exponent) <= _MAX_HALF_POWER:
            return self.apply(Op.HALF_POWER, a, power=exponent.numerator)
        return self.apply(Op.REAL_POWER, a, power=b)

    def derivative(self, f: _Slot) -> _Slot:
        """The slot for F'(a), where f = F(a)."""
        a, apply = f.a, self.apply
        assert a is not None
        if f.op in (Op.HALF_POWER, Op.REAL_POWER):
            exponent = f.power if isinstance(f.power, _Slot) else self.rational(Fraction(f.power, 2))
            known = exponent.constant and exponent.constant.fraction
            if known == Fraction(1, 2):
                return apply(Op.DIV, exponent, f)
            # For a positive exponent f and a grow together, and their quotient would overestimate.
            lower = (
                self.power(a, self.rational(known - 1)) if known and 0 < known < 8 else apply(Op.DIV, f, a)
            )
            return apply(Op.MUL, lower, exponent)
        match f.op:
            case Op.EXP:
                return f
            case Op.LOG:
                return apply(Op.DIV, self.rational(1), a)
            case Op.SIN | Op.SINH | Op.COSH:
                return apply({Op.SIN: Op.COS, Op.SINH: Op.COSH, Op.COSH: Op.SINH}[f.op], a)
            case Op.COS:
                return apply(Op.NEG, apply(Op.SIN, a))
            case Op.TAN | Op.TANH:
                return apply(Op.ADD if f.op is Op.TAN else Op.SUB, self.rational(1), apply(Op.SQR, f))
            case Op.ATAN:
                return apply(Op.DIV, self.rational(1), apply(Op.ADD, self.rational(1), apply(Op.SQR, a)))
        root = apply(Op.HALF_POWER, apply(Op.SUB, self.rational(1), apply(Op.SQR, a)), power=-1)
        return root if f.op is Op.ASIN else apply(Op.NEG, root)

    def add_derivatives(self) -> None:
        for slot in self.results:  # grows meanwhile, until every function has its derivative
            if slot.op is not None and slot.op.is_function:
                slot.b = self.derivative(slot)
        for slot in self.results:
            if slot.op in (Op.SIN, Op.COS) and slot.power == 0:
                partner = self._known[Op.SIN if slot.op is Op.COS else Op.COS, slot.a, None, 0]
                slot.power, partner.power = partner, -1


def _instruction(slot: _Slot, number: dict[_Slot, int]) -> Instruction:
    a = slot.a
    assert slot.op is not None and a is not None
    b = slot.b or a
    power = number[slot.power] if isinstance(slot.power, _Slot) else slot.power
    operands = number[slot], number[a], number[b], number[slot.rate or a], power
    return Instruction(
        slot.op, *operands, slot.degree, a.degree, b.degree, slot.depends, a.depends, b.depends
    )


def lower(formula: Formula, after: Program | None = None) -> Program:
    """The program for a formula. One over the same names may take its slots `after` another's."""
    lowering = _Lowering()
    leaves = {
        "variable": [_Slot(ANY_DEGREE, ON_STATE) for _ in formula.variables],
        "time": [_Slot(1, 0)],
        "parameter": [_Slot(0, ON_PARAMETERS) for _ in formula.parameters],
    }
    constants = constant_nodes(formula)
    slots: dict[int, _Slot] = {}

    def operand(index: int) -> _Slot:
        if index not in slots:
            slots[index] = lowering.constant(constants[index])
        return slots[index]

    for index, node in enumerate(formula.nodes):
        if node.op in leaves:
            slots[index] = leaves[node.op][node.a]
        elif index in constants:
            continue
        elif node.op == "pow":
            slots[index] = lowering.power(operand(node.a), operand(node.b))
        elif node.op == "sqrt":
            slots[index] = lowering.apply(Op.HALF_POWER, operand(node.a), power=1)
        else:
            operands = [operand(i) for i in node.operands]
            slots[index] = lowering.apply(Op[node.op.upper()], operands[0], *operands[1:])
    outputs = [operand(index) for index in formula.outputs]
    value_length = len(lowering.results)
    lowering.add_derivatives()

    number = {slot: k for k, slot in enumerate(slot for kind in leaves.values() for slot in kind)}
    first = after.slot_count if after else len(number)
    number |= {slot: k for k, slot in enumerate(lowering.constants + lowering.results, first)}
    return Program(
        variables=len(formula.variables),
        parameters=len(formula.parameters),
        first_constant=first,
        constants=tuple(slot.constant for slot in lowering.constants if slot.constant is not None),
        code=tuple(_instruction(slot, number) for slot in lowering.results),
        value_length=value_length,
        outputs=tuple(number[slot] for slot in outputs),
    )
