"""OpenQASM 3's classical types: the specification's values, or a refusal."""

import math

import cirq
import numpy as np
import pytest

import genstab as gs
from genstab.io.circuits._qasm import state_from_qasm

PI = math.pi
TABLE = "array[int, 2, 3] a = {{1, 2, 3}, {4, 5, 6}};"


def read(declarations, formula, gate="crz"):
    text = f"OPENQASM 3; qubit[2] q; {declarations} h q; {gate}({formula}) q[0], q[1];"
    return state_from_qasm(text, "test.qasm")


def assert_angle(state, angle):
    expected = np.array([1, 1, np.exp(-0.5j * angle), np.exp(0.5j * angle)]) / 2
    assert abs(np.vdot(state.vector(), expected)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("declarations", "formula", "angle"),
    [
        ("angle a = 3*pi/2;", "a + a", PI),
        ("angle a = 3*pi/2;", "(a + a) / 2", PI / 2),
        ("angle a = pi/2;", "-a", 3 * PI / 2),
        ("angle a = 2*pi/3;", "3 * a", 0),
        ("angle a = pi/2;", "a / 2.0 + 1", PI / 4 + 1),
        ("angle[4] a = 7*pi/8;", "a / 2", 3 * PI / 8),
        ("angle[4] a = 9*pi/8;", "a << 2", PI / 2),
        ("angle[4] a = 9*pi/8; a >>= 1;", "a", PI / 2),
        ('bit[3] b = "110";', "angle[3](b)", 3 * PI / 2),
        ("def f(angle a) -> angle { return a + a; }", "f(4.0)", 8 - 2 * PI),
        ('bit[4] b = "1001";', "uint[8](b << 1)", 2),
        ('bit[4] b = "1001";', "uint[4]((b << 1) >> 1)", 1),
        ('bit[4] b = "1001";', "uint[4](~b)", 6),
        ("uint[4] u = 13;", "u << 1", 10),
        ("uint[4] u = 13;", "uint[2](u[1:2])", 2),
        ("uint[4] u = 13;", "u + 5", 18),
        (TABLE + "array[int, 2] c = a[0:1, 1];", "c[0] + 0.1 * c[1]", 2.5),
        (TABLE + "array[int, 3] c = a[0:1][1];", "c[0]", 4),
        (TABLE + "array[int, 2] c = a[1, 1:2];", "c[0]", 5),
        ("angle a = 3*pi/2; angle b = a + pi;", "b", PI / 2),
        ("uint i = 3;", "-i * 0.1 + (-1)**i", -1.3),
        ("int n = 7; int half = n / 2;", "half", 3),
    ],
)
def test_values_follow_the_specification(declarations, formula, angle):
    assert_angle(read(declarations, formula), angle)


@pytest.mark.parametrize(
    ("declarations", "formula", "cause"),
    [
        ("angle a = 3*pi/2;", "a + pi", "may wrap"),
        ("angle[4] a = pi;", "a + 0.1", "angle and a float"),
        ("angle a = pi; angle b = 1.0;", "a / b", "on an angle"),
        ("angle a = pi;", "int(a)", "an angle is not read"),
        ("angle[4] a = pi/8; angle[2] b = a;", "b", "round an angle"),
        ("input angle a;", "a + a", "may wrap"),
        ("input angle a;", "(2 * a) / 4", "may wrap"),
        ("input int n;", "(n + 1) / 2", "integer arithmetic on an input"),
        ("uint a = 1; uint b = 2;", "a - b", "unsigned"),
        ("uint[4] a = 9;", "a + a", "unsigned"),
        ("bit[2] b = 5;", "1", "does not fit"),
        ("uint[4] a = 9;", "a[4]", "outside"),
        ("", "-1.0 % 3", "sign"),
        ("", "-4 >> 1", "tools differ"),
        ("float[16] x = 0.1;", "x", "float"),
        ("bit[2] b = 1;", "b[0:1, 0]", "more indices"),
    ],
)
def test_what_is_not_followed_is_refused(declarations, formula, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        read(declarations, formula)


@pytest.mark.parametrize(
    "declarations",
    ["float x = 1/2;", "float x; x = 1/2;", "int n = 1; angle x = n/2;"],
)
def test_integer_division_into_a_real_variable_gets_a_warning(declarations):
    with pytest.warns(gs.GenstabWarning, match="integer division"):
        assert_angle(read(declarations, "x"), 0)


def test_inputs_stay_symbols_where_no_wrapping_or_rounding_matters():
    state = read("input angle a; input int n;", "a / 2")
    assert_angle(cirq.resolve_parameters(state, {"a": 3}), 1.5)
    assert_angle(cirq.resolve_parameters(read("input int n;", "n / 2.0"), {"n": 3}), 1.5)
    assert cirq.parameter_names(read("input angle a;", "-2 * a + 1", "cp")) == {"a"}
