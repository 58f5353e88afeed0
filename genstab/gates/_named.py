"""What the gate names of OpenQASM, Qiskit, Braket and Quantinuum mean."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import cirq
import sympy

Angle: TypeAlias = Any
"""Radians, as a float or a sympy expression."""


class Named(NamedTuple):
    """A gate with a conventional name.

    Its matrix is that of `operations` times exp(i·slope·θ), where θ is its first parameter.
    That phase matters only under a control or a fractional power.
    """

    num_parameters: int
    num_qubits: int
    operations: Callable[..., cirq.OP_TREE]  # of the parameters, then the qubits
    slope: float = 0.0


def half_turns(angle: Angle) -> Any:
    return angle / (sympy.pi if isinstance(angle, sympy.Basic) else math.pi)


def _fixed(gate: cirq.Gate) -> Named:
    return Named(0, cirq.num_qubits(gate), gate.on)


def _power(gate: cirq.Gate, slope: float = 0.0) -> Named:
    size = cirq.num_qubits(gate)
    return Named(1, size, lambda t, *qubits: (gate ** half_turns(t)).on(*qubits), slope)


def _controlled(rotation: Callable[[Angle], cirq.Gate]) -> Named:
    return Named(1, 2, lambda angle, a, b: cirq.ControlledGate(rotation(angle)).on(a, b))


def _u(theta: Angle, phi: Angle, lam: Angle, qubit: cirq.Qid) -> cirq.Operation:
    return cirq.PhasedXZGate(
        x_exponent=half_turns(theta),
        z_exponent=half_turns(phi) + half_turns(lam),
        axis_phase_exponent=0.5 - half_turns(lam),
    ).on(qubit)


def _r(theta: Angle, phi: Angle, qubit: cirq.Qid) -> cirq.Operation:
    return _u(theta, phi - math.pi / 2, math.pi / 2 - phi, qubit)


def _quarter(gate: Callable[..., cirq.Operation], *arguments: Any) -> cirq.OP_TREE:
    """`_u` or `_r` at θ = π/2, with its phase."""
    return [gate(math.pi / 2, *arguments), cirq.global_phase_operation(1j**-0.5)]


def _cu(
    theta: Angle, phi: Angle, lam: Angle, gamma: Angle, a: cirq.Qid, b: cirq.Qid
) -> cirq.OP_TREE:
    # Under a control theta has period 4 pi, so it must not be reduced as it may be in `_u`.
    return [
        cirq.CZ(a, b) ** half_turns(lam),
        cirq.ControlledGate(cirq.ry(theta)).on(a, b),
        cirq.CZ(a, b) ** half_turns(phi),
        cirq.Z(a) ** half_turns(gamma),
    ]


def _rccx(a: cirq.Qid, b: cirq.Qid, c: cirq.Qid) -> cirq.OP_TREE:
    """Where a is 1, this is Z on c if b is 0, and Y on c if b is 1."""
    return [cirq.CZ(a, c), cirq.CCX(a, b, c), cirq.CZ(a, b) ** 0.5]


def _rc3x(a: cirq.Qid, b: cirq.Qid, c: cirq.Qid, d: cirq.Qid) -> cirq.OP_TREE:
    """Where a and b are 1, this is i times Z on d if c is 0, and i times Y if c is 1."""
    flip = cirq.ControlledGate(cirq.X, num_controls=3)
    return [cirq.CCZ(a, b, d), flip(a, b, c, d), cirq.CCZ(a, b, c) ** 0.5, cirq.CZ(a, b) ** 0.5]


def _rzx(theta: Angle, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
    return [cirq.H(b), cirq.ZZ(a, b) ** half_turns(theta), cirq.H(b)]


def _ecr(a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
    return [_rzx(math.pi / 2, a, b), cirq.X(a), cirq.global_phase_operation(1j**-0.5)]


def _ms(first: Angle, second: Angle, theta: Angle, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
    """The Mølmer–Sørensen gate, about axes at these angles from X."""
    axes = [cirq.Z(a) ** half_turns(first), cirq.Z(b) ** half_turns(second)]
    turn = cirq.XXPowGate(exponent=half_turns(theta), global_shift=-0.5)
    return [cirq.inverse(axes), turn.on(a, b), axes]


def _exchange(xx: Angle, yy: Angle, zz: Angle, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
    kinds = (cirq.XXPowGate, xx), (cirq.YYPowGate, yy), (cirq.ZZPowGate, zz)
    return [kind(exponent=half_turns(t), global_shift=-0.5).on(a, b) for kind, t in kinds]


def _phase_on(first: int, second: int) -> Named:
    """A phase on the one basis state |first, second⟩."""

    def operations(angle: Angle, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
        flips = [cirq.X(qubit) for qubit, bit in ((a, first), (b, second)) if not bit]
        return [flips, cirq.CZ(a, b) ** half_turns(angle), flips]

    return Named(1, 2, operations)


_GATES = [
    ("id i", _fixed(cirq.I)),
    ("x", _fixed(cirq.X)),
    ("y", _fixed(cirq.Y)),
    ("z", _fixed(cirq.Z)),
    ("h", _fixed(cirq.H)),
    ("s", _fixed(cirq.S)),
    ("sdg si", _fixed(cirq.S**-1)),
    ("t", _fixed(cirq.T)),
    ("tdg ti", _fixed(cirq.T**-1)),
    ("sx v", _fixed(cirq.X**0.5)),
    ("sxdg vi vdg", _fixed(cirq.X**-0.5)),
    ("cx cnot", _fixed(cirq.CNOT)),
    ("cy", _fixed(cirq.ControlledGate(cirq.Y))),
    ("cz", _fixed(cirq.CZ)),
    ("ch", _fixed(cirq.ControlledGate(cirq.H))),
    ("cs", _fixed(cirq.CZ**0.5)),
    ("csdg", _fixed(cirq.CZ**-0.5)),
    ("csx cv", _fixed(cirq.CNOT**0.5)),
    ("swap", _fixed(cirq.SWAP)),
    ("iswap", _fixed(cirq.ISWAP)),
    ("ecr", Named(0, 2, _ecr)),
    ("dcx", Named(0, 2, lambda a, b: [cirq.CNOT(a, b), cirq.CNOT(b, a)])),
    ("zz", _fixed(cirq.ZZPowGate(exponent=0.5, global_shift=-0.5))),
    ("ccx ccnot", _fixed(cirq.CCX)),
    ("ccz", _fixed(cirq.CCZ)),
    ("cswap", _fixed(cirq.CSWAP)),
    ("c3x", _fixed(cirq.ControlledGate(cirq.X, num_controls=3))),
    ("c4x", _fixed(cirq.ControlledGate(cirq.X, num_controls=4))),
    ("c3sqrtx c3sx", _fixed(cirq.ControlledGate(cirq.X**0.5, num_controls=3))),
    ("rccx", Named(0, 3, _rccx)),
    ("rc3x rcccx", Named(0, 4, _rc3x)),
    ("rx", _power(cirq.X, -0.5)),
    ("ry", _power(cirq.Y, -0.5)),
    ("rz", _power(cirq.Z, -0.5)),
    ("p u1 phase phaseshift", _power(cirq.Z)),
    ("rxx xx", _power(cirq.XX, -0.5)),
    ("ryy yy", _power(cirq.YY, -0.5)),
    ("rzz zz", _power(cirq.ZZ, -0.5)),
    ("rzx", Named(1, 2, _rzx, -0.5)),
    ("xy", _power(cirq.ISWAP)),
    ("pswap", Named(1, 2, lambda t, a, b: [cirq.SWAP(a, b), cirq.ZZ(a, b) ** half_turns(t)])),
    ("rxxyyzz", Named(3, 2, _exchange)),
    ("cp cu1 cphase cphaseshift", _power(cirq.CZ)),
    ("cphaseshift00", _phase_on(0, 0)),
    ("cphaseshift01", _phase_on(0, 1)),
    ("cphaseshift10", _phase_on(1, 0)),
    ("crx", _controlled(cirq.rx)),
    ("cry", _controlled(cirq.ry)),
    ("crz", _controlled(cirq.rz)),
    ("u0 delay sleep", Named(1, 1, lambda _, qubit: cirq.I(qubit))),
    ("u2", Named(2, 1, functools.partial(_quarter, _u))),
    ("u u3", Named(3, 1, _u, -0.5)),
    ("r prx u1q", Named(2, 1, _r, -0.5)),
    ("gpi", Named(1, 1, functools.partial(_r, math.pi))),
    ("gpi2", Named(1, 1, functools.partial(_quarter, _r))),
    ("ms", Named(3, 2, _ms)),
    ("ms", Named(2, 2, lambda first, second, a, b: _ms(first, second, math.pi / 2, a, b))),
    ("cu3", Named(3, 2, lambda t, p, lam, a, b: _cu(t, p, lam, 0.0, a, b))),
    ("cu", Named(4, 2, _cu)),
    ("gphase global_phase", Named(1, 0, lambda _: (), 1.0)),
    # Quantinuum's hints to its compiler.
    *((f"order{n} group{n}", Named(0, n, lambda *_: ())) for n in range(2, 21)),
]
_BY_NAME: dict[str, dict[int, Named]] = {}
for _names, _gate in _GATES:
    for _name in _names.split():
        _BY_NAME.setdefault(_name, {})[_gate.num_parameters] = _gate


def named_gate(name: str, num_parameters: int) -> Named | None:
    """The gate of this name in any letter case. Parameters tell Braket's zz from Quantinuum's."""
    gates = _BY_NAME.get(name.lower(), {})
    return gates.get(num_parameters) or next(iter(gates.values()), None)
