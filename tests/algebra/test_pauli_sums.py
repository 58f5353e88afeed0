from fractions import Fraction

import cirq
import numpy as np
import openfermion
import pytest
import reference
import sympy
from hypothesis import given
from hypothesis import strategies as st

import genstab as gs
from genstab import PauliSum

sums = st.dictionaries(
    st.text("IXYZ", min_size=3, max_size=3), st.integers(-4, 4).filter(bool), min_size=1, max_size=5
)
T = sympy.Symbol("t")


@given(sums, sums)
def test_arithmetic_matches_matrices(a, b):
    left, right = reference.matrix(a), reference.matrix(b)
    result = PauliSum(a) * PauliSum(b) - 2 * PauliSum(a) + 1
    assert np.allclose(result.matrix(), left @ right - 2 * left + np.eye(8))


@pytest.mark.parametrize(
    "weight", [Fraction(5, 8), Fraction(1, 3), sympy.sqrt(2) / 4, 1e-30, sympy.cos(T), 0.3 + 1j]
)
@pytest.mark.parametrize("exact", [False, True])
def test_conversions_lose_nothing(weight, exact):
    operator = PauliSum({"XIZ": weight, "III": 1})
    assert PauliSum.from_cirq(operator.to_cirq(exact=exact)) == operator
    assert PauliSum.from_openfermion(operator.to_openfermion(exact=exact)) == operator


def test_exact_coefficients_come_back_exact():
    operator = PauliSum({"XY": sympy.sqrt(2) / 4, "ZI": Fraction(5, 8)})
    assert PauliSum.from_cirq(operator.to_cirq()).terms == operator.terms
    third = PauliSum({"X": Fraction(1, 3)})
    assert third.to_openfermion(exact=True).terms == {((0, "X"),): sympy.Rational(1, 3)}


def test_converted_operators_are_the_same_matrix():
    operator = PauliSum({"XYI": 0.5, "IIZ": -2})
    wanted = reference.matrix(operator.terms)
    assert np.allclose(operator.to_cirq().matrix(cirq.LineQubit.range(3)), wanted)
    assert np.allclose(openfermion.get_sparse_operator(operator.to_openfermion()).toarray(), wanted)


def test_small_terms_survive_addition():
    tiny = sympy.Rational(1, 10**40)
    assert (PauliSum({"X": 1}) + PauliSum({"Z": tiny})).terms == {"X": 1, "Z": tiny}
    assert (PauliSum({"X": 1.0}) + PauliSum({"Z": 1e-40})).terms["Z"] == 1e-40


def test_symbols_resolve_and_stay_exact():
    operator = PauliSum({"X": sympy.cos(sympy.pi * T), "Z": sympy.sin(sympy.pi * T)})
    assert cirq.is_parameterized(operator)
    assert operator * operator == PauliSum({"I": 1})
    resolved = cirq.resolve_parameters(operator, {"t": sympy.Rational(1, 3)})
    assert resolved.terms == {"X": sympy.Rational(1, 2), "Z": sympy.sqrt(3) / 2}


def test_repr_evaluates_back():
    operator = PauliSum({"XI": sympy.sqrt(2) / 3, "IZ": 0.1, "YY": T, "II": 2})
    assert eval(repr(operator), {**vars(sympy), "PauliSum": PauliSum}) == operator
    assert PauliSum({"XIZ": Fraction(-1, 2)}).latex() == r"-\frac{1}{2} X_{0} Z_{2}"


@pytest.mark.parametrize("terms", [{}, {"X": 1, "XX": 1}, {"Q": 1}, {"X": "1"}, {"X": np.nan}])
def test_bad_terms_are_refused(terms):
    with pytest.raises(gs.GenstabError):
        PauliSum(terms)
