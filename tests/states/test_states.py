import functools
import operator

import cirq
import networkx as nx
import numpy as np
import pytest
import reference
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import genstab as gs
from genstab import State

Q = cirq.LineQubit.range(4)
T = sympy.Symbol("t")
seeds = st.integers(0, 10_000)


def assert_stabilizes(state, amplitudes=None):
    if amplitudes is None:
        amplitudes = reference.vector(state.circuit, state.num_qubits)
    stabilizers = [reference.matrix(s.terms) for s in state.stabilizers]
    assert all(np.allclose(s @ amplitudes, amplitudes) for s in stabilizers)
    projectors = [reference.matrix(s.projector.terms) for s in state.stabilizers]
    assert np.allclose(
        functools.reduce(np.dot, projectors), np.outer(amplitudes, amplitudes.conj())
    )
    assert abs(np.vdot(state.vector(), amplitudes)) == pytest.approx(1)


@settings(max_examples=20)
@given(seeds, st.integers(1, 4))
def test_random_circuits(seed, size):
    circuit = reference.random_circuit(seed, size)
    assert_stabilizes(State.from_circuit(circuit), reference.vector(circuit, size))


@settings(max_examples=10)
@given(seeds, st.sampled_from(["singlets", "plus", "zero", ["XXXX", "ZZII", "-IZZI", "IIZZ"]]))
def test_random_graphs(seed, start):
    graph = nx.compose(nx.gnp_random_graph(4, 0.5, seed=seed), nx.path_graph(4))
    graph = nx.relabel_nodes(graph, {0: "a", 1: (1, 2), 2: frozenset([3])})
    assert_stabilizes(State.on_graph(graph, cirq.FSimGate(seed, 0.3), start=start))


def test_operations_that_make_their_gate_anew_keep_their_own_matrix():
    rng = np.random.default_rng(0)
    for _ in range(10):
        circuit = cirq.Circuit(cirq.H.on_each(Q))
        for a, b, *_ in (rng.permutation(4) for _ in range(15)):
            circuit.append(cirq.ControlledOperation([Q[a]], cirq.ry(rng.uniform(0, 6)).on(Q[b])))
            circuit.append(cirq.X(Q[a]) * [cirq.Y, cirq.Z][rng.integers(2)](Q[b]))
        wanted = reference.vector(circuit, 4)
        assert abs(np.vdot(State.from_circuit(circuit).vector(), wanted)) == pytest.approx(1)
        sampler = gs.execution.LightConeSampler(seed=1)
        seen = sampler.run(circuit + cirq.measure(Q, key="m"), repetitions=4000).histogram(key="m")
        assert [seen[k] / 4000 for k in range(16)] == pytest.approx(abs(wanted) ** 2, abs=0.035)


def test_the_chain_is_the_papers_state_with_the_factor_of_a_quarter():
    state = gs.states.chain(6)
    circuit = reference.singlet_chain(state.qubits, [cirq.SWAP**0.5] * 2)
    assert_stabilizes(state, reference.vector(circuit, 6))
    left = {"XI": 1, "IX": 1, "YZ": -1, "ZY": 1}
    right = {"XI": 1, "IX": 1, "YZ": 1, "ZY": -1}
    assert state.stabilizers[2].terms == {
        f"I{a}{b}I": sympy.Rational(-x * y, 4) for a, x in left.items() for b, y in right.items()
    }


def test_stabilizers_are_values():
    state = gs.states.chain(6, gs.gates.SQRT_ISWAP)
    first, second = state.stabilizers[2], state.stabilizers[3]
    copy = gs.GeneralizedStabilizer(first.terms)
    assert copy == first != second
    assert len({copy, first, second}) == 2
    assert copy * second == first * second
    assert (first * first).terms == {"IIIIII": 1}
    assert gs.GeneralizedStabilizer.from_cirq(first.to_cirq(), state.qubits).terms == first.terms
    assert gs.GeneralizedStabilizer.from_openfermion(first.to_openfermion(), 6) == first
    with pytest.raises(gs.GenstabError, match="do not commute"):
        gs.GeneralizedStabilizer({"X": 1}) * gs.GeneralizedStabilizer({"Z": 1})
    with pytest.raises(gs.GenstabError, match="not unitary"):
        gs.GeneralizedStabilizer({"X": 1, "Z": 1})


def test_a_stabilizer_follows_further_gates():
    singlets, link = gs.states.chain(4, {(1, 2): None}), gs.gates.SQRT_SWAP(Q[1], Q[2])
    assert tuple(s.conjugated(link) for s in singlets.stabilizers) == gs.states.chain(4).stabilizers


def test_long_chains_stay_local():
    stabilizers = gs.states.chain(1000, cirq.SWAP**0.37).stabilizers
    assert stabilizers[500].support == (499, 500, 501, 502)
    whole_family = functools.reduce(operator.mul, stabilizers[::2])
    assert whole_family.terms == {"X" * 1000: pytest.approx(1)}


def test_symbols_resolve_on_states_and_stabilizers():
    state = gs.states.chain(4, cirq.SWAP**T)
    assert cirq.parameter_names(state) == cirq.parameter_names(state.stabilizers[0]) == {"t"}
    assert cirq.resolve_parameters(state, {"t": 0.5}) == gs.states.chain(4)
    resolved = cirq.resolve_parameters(state.stabilizers[0], {"t": 0.5})
    assert resolved.terms == gs.states.chain(4).stabilizers[0].terms
    with pytest.raises(gs.GenstabError, match="no value is set for t"):
        gs.optimize(state)
    real = sympy.Symbol("t", real=True)
    assert cirq.is_parameterized(gs.states.chain(4, cirq.FSimGate(sympy.cos(real), 0)))


def test_an_exact_exponent_stays_exact_and_still_runs():
    state = gs.states.chain(4, cirq.SWAP ** sympy.Rational(1, 5))
    assert all(isinstance(c, sympy.Expr) for c in state.stabilizers[0].terms.values())
    assert_stabilizes(state)


def test_pairs_gates_and_layers_can_be_chosen():
    state = State.on_graph(
        nx.cycle_graph("abcd"),
        {("b", "a"): cirq.CNOT, ("c", "d"): cirq.ISWAP**0.3},
        pairs=[("b", "c"), ("d", "a")],
        layers={("c", "d"): 0, ("a", "b"): 1},
    )
    circuit = reference.singlet_chain([Q[1], Q[2], Q[0], Q[3]], [])
    circuit += [cirq.ISWAP(Q[2], Q[3]) ** 0.3, cirq.CNOT(Q[1], Q[0])]
    assert_stabilizes(state, reference.vector(circuit, 4))
    assert [p.operator() for p in state.projectors("YY")] == [
        (state.stabilizers[a] * state.stabilizers[b]).projector for a, b in [(0, 3), (1, 2)]
    ]


@settings(max_examples=25)
@given(seeds, st.integers(1, 5))
def test_stabilizer_states_from_generators_and_from_vectors(seed, size):
    domain = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CNOT: 2}
    qubits = cirq.LineQubit.range(size)
    circuit = cirq.testing.random_circuit(qubits, 12, 0.9, domain, random_state=seed)
    amplitudes = reference.vector(circuit, size)
    generators = State.from_circuit(circuit, qubits=qubits).stabilizers
    rebuilt = State.from_stabilizers(generators)
    assert rebuilt.stabilizers == generators
    assert_stabilizes(rebuilt, amplitudes)
    found = State.from_vector(amplitudes * np.exp(0.3j))
    assert all(len(s) == 1 for s in found.stabilizers)
    assert_stabilizes(found, amplitudes)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_any_vector_has_stabilizers(size):
    amplitudes = cirq.testing.random_superposition(2**size, random_state=size)
    assert_stabilizes(State.from_vector(amplitudes), amplitudes)


@pytest.mark.parametrize(
    "amplitudes",
    [cirq.testing.random_superposition(2**11, random_state=0), gs.states.chain(14).vector()],
)
def test_longer_vectors_become_a_staircase_of_gates(amplitudes):
    state = State.from_vector(amplitudes)
    assert abs(
        np.vdot(reference.vector(state.circuit, state.num_qubits), amplitudes)
    ) == pytest.approx(1)


def test_a_users_operators_stay_exact():
    state = gs.states.chain(4, gs.gates.SQRT_ISWAP)
    a, b, c, d = state.stabilizers
    rebuilt = State.from_stabilizers([a.to_cirq(), b.to_openfermion(), c.matrix(), d])
    assert rebuilt.stabilizers[3].terms == d.terms
    assert_stabilizes(rebuilt, state.vector())


TILTED = gs.PauliSum({"XI": 0.6, "ZI": 0.8})


@pytest.mark.parametrize(
    "operators, cause",
    [
        (["XX", "ZI"], "operators 0 and 1 do not commute"),
        (["XXI", "ZZI", "-YYI"], "operator 2 is not independent"),
        (["XX"], "needs exactly n"),
        (["XI", gs.PauliSum({"IZ": 1j})], "operator 1 is not Hermitian"),
        ([gs.PauliSum({"XI": 1, "ZI": 1}), "IZ"], "operator 0 is not unitary"),
        ([TILTED, "XZ"], "operators 0 and 1 do not commute"),
        ([TILTED, TILTED], "operator 1 is not independent"),
    ],
)
def test_the_offending_operator_is_named(operators, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        State.from_stabilizers(operators)


def test_catalogue():
    assert_stabilizes(gs.states.ghz(3), np.array([1, 0, 0, 0, 0, 0, 0, 1]) / 2**0.5)
    assert_stabilizes(gs.states.w(4), np.isin(np.arange(16), [1, 2, 4, 8]) / 2)
    weighted = gs.states.weighted_graph_state(nx.Graph([(0, 1, {"weight": 0.7})]))
    assert_stabilizes(weighted, np.array([1, 1, 1, np.exp(0.7j)]) / 2)
    assert gs.states.cluster(2, 3).stabilizers[1].terms == {"ZXZIZI": 1}


def test_subcircuits_waits_and_final_measurements_are_ordinary():
    bell = cirq.FrozenCircuit(cirq.H(Q[0]), cirq.CNOT(Q[0], Q[1]))
    circuit = cirq.Circuit(
        cirq.reset(Q[0]),
        cirq.CircuitOperation(bell).with_qubits(Q[1], Q[2]).repeat(3).with_tags("pair"),
        cirq.wait(Q[0], nanos=5),
        cirq.global_phase_operation(1j),
        cirq.measure(*Q[:3]),
    )
    plain = cirq.Circuit([cirq.H(Q[1]), cirq.CNOT(Q[1], Q[2])] * 3)
    assert_stabilizes(State.from_circuit(circuit), reference.vector(plain, 3))


def of(*operations):
    return State.from_circuit(cirq.Circuit(operations))


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: gs.states.chain(7), "even number"),
        (lambda: gs.states.chain(10**9), "past the limit"),
        (lambda: gs.states.chain(4, cirq.H), "acts on 1 qubit"),
        (lambda: gs.states.chain(4, cirq.IdentityGate(qid_shape=(3, 3))), "qudits"),
        (lambda: gs.states.chain(4, cirq.depolarize(0.1, 2)), "not a unitary"),
        (lambda: gs.states.chain(4, {(0, 1): cirq.CZ}), "holds a singlet"),
        (lambda: State.on_graph(nx.path_graph(4), pairs=[(0, 2)]), "no edge"),
        (lambda: State.on_graph(nx.path_graph(4), layers=[]), "in no layer"),
        (lambda: of(cirq.H(Q[0]), cirq.measure(Q[0]), cirq.H(Q[0])), "mid-circuit"),
        (lambda: of(cirq.H(Q[0]), cirq.reset(Q[0])), "ends in a reset"),
        (lambda: of(cirq.X(Q[1]).with_classical_controls("m")), "before that key"),
        (
            lambda: of(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(Q[0]))).repeat(10**9)),
            "limit",
        ),
        (lambda: State.from_vector([1, 1]), "norm 1.41"),
        (lambda: State.from_vector([1, 0, 0]), "shape"),
        (lambda: State.from_vector([np.nan, 0]), "norm nan"),
        (lambda: gs.states.grid(8, 8, cirq.FSimGate(1, 2)).stabilizers[27].terms, "too deep"),
    ],
)
def test_bad_input_gets_one_clear_message(make, cause):
    with pytest.raises(gs.GenstabError, match=cause):
        make()
