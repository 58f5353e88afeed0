"""A `cirq.Sampler` for shallow noisy circuits on many qubits."""

from collections.abc import Sequence

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._numbers import unresolved
from genstab.algebra._table import Array
from genstab.numerics.simulation._program import Program, measured_operations, symbols_come_last


class LightConeSampler(cirq.Sampler):
    """Samples shallow circuits exactly, noise included, on hundreds or thousands of qubits.

    It follows the circuit's light cone, measures and drops each qubit as early as it can, and
    carries all shots as one batch. The cost is linear in the length of a chain, ring, tree or
    narrow strip, and exponential only in the width. A circuit that is too wide raises
    `LimitError` before it is run.

    Measurements must be terminal. A sweep whose symbols sit only in the last one-qubit gates runs
    as a single batch.

    Args:
        noise: A `cirq.NoiseModel`, or a one-qubit channel to apply after every moment.
        seed: An integer or a numpy generator, to make the shots repeat.

    >>> import cirq
    >>> from genstab.execution import LightConeSampler
    >>> qubits = cirq.LineQubit.range(200)
    >>> circuit = cirq.Circuit(
    ...     cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.measure(qubits, key="m")
    ... )
    >>> bits = LightConeSampler(seed=1).run(circuit, repetitions=1000).measurements["m"]
    >>> sorted(set(bits.sum(axis=1).tolist()))
    [0, 200]
    """

    def __init__(
        self,
        *,
        noise: cirq.NOISE_MODEL_LIKE = None,
        seed: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> None:
        try:
            self._noise = cirq.NoiseModel.from_noise_model_like(noise)
        except (TypeError, ValueError):
            raise GenstabError(
                f"the noise {noise!r:.60} is no cirq.NoiseModel or one-qubit channel; "
                "give one of those, or give noise such as 'white:0.1' to run"
            ) from None
        if isinstance(seed, np.random.RandomState):
            seed = int.from_bytes(seed.bytes(16))
        if not isinstance(seed, np.random.Generator):
            check_seed(seed)
        self._rng = np.random.default_rng(seed)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        """One result for each point of the sweep, as `cirq.Sampler.run_sweep`.

        Args:
            program: A circuit that ends in measurements.
            params: Values for its symbols.
            repetitions: The shots at each point.

        Returns:
            The results, in the order of the points.

        Raises:
            GenstabError: If a qubit is measured in mid-circuit, or a symbol has no value.
            LimitError: If the circuit is too wide to simulate.
        """
        if not isinstance(repetitions, int | np.integer) or repetitions < 0:
            raise GenstabError(f"cannot take {repetitions!r:.60} repetitions; give a whole number")
        resolvers = list(cirq.to_resolvers(params))
        if len(resolvers) > 1 and (compiled := compiled_for(self, program)) is not None:
            return self._results(compiled, resolvers, repetitions)
        results = []
        for resolver in resolvers:
            circuit = cirq.resolve_parameters(program, resolver)
            if symbols := cirq.parameter_names(circuit):
                raise unresolved(symbols)
            compiled = Program(measured_operations(circuit, self._noise))
            results += self._results(compiled, [resolver], repetitions)
        return results

    def _results(
        self, program: Program, resolvers: Sequence[cirq.ParamResolver], repetitions: int
    ) -> list[cirq.Result]:
        values = {name: _values(name, resolvers) for name in program.symbols}
        records = program.sample(values, np.full(len(resolvers), repetitions), self._rng)
        return [
            cirq.ResultDict(
                params=resolver,
                records={
                    key: bits[point * repetitions : (point + 1) * repetitions]
                    for key, bits in records.items()
                },
            )
            for point, resolver in enumerate(resolvers)
        ]

    def __repr__(self) -> str:
        noise = "" if self._noise is cirq.NO_NOISE else f"noise={self._noise!r}"
        return f"genstab.execution.LightConeSampler({noise})"


def compiled_for(sampler: LightConeSampler, circuit: cirq.AbstractCircuit) -> Program | None:
    """One program for all values of the symbols, or None if each value needs its own."""
    noise = sampler._noise
    symbolic = [op for op in circuit.all_operations() if cirq.is_parameterized(op)]
    if symbolic and noise is not cirq.NO_NOISE:
        waits = any(op.gate is None or isinstance(op.gate, cirq.WaitGate) for op in symbolic)
        if waits or not _ignores_angles(noise):
            return None
    operations = measured_operations(circuit, noise)
    return Program(operations) if symbols_come_last(operations) else None


def check_seed(seed: object) -> None:
    if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
        raise GenstabError(f"the seed is {seed!r:.60}; give a whole number from 0 up")


def _values(name: str, resolvers: Sequence[cirq.ParamResolver]) -> Array:
    values = [resolver.value_of(name) for resolver in resolvers]
    try:
        numbers = np.array(values, dtype=complex)
    except TypeError:
        raise unresolved(cirq.parameter_names(values)) from None
    if numbers.imag.any() or not np.isfinite(numbers).all():
        raise GenstabError(f"a value of {name} is not a real number; mend the sweep")
    return numbers.real


def _ignores_angles(noise: cirq.NoiseModel) -> bool:
    """Whether the model is known to look only at a gate's type. A user's may look at its angles."""
    if isinstance(noise, cirq.devices.NoiseModelFromNoiseProperties):
        stock = type(noise).__module__.startswith(("cirq.", "cirq_google."))
        return stock and all(map(_ignores_angles, noise.noise_models))
    return type(noise) in (
        cirq.ConstantQubitNoiseModel,
        cirq.devices.InsertionNoiseModel,
        cirq.devices.ThermalNoiseModel,
    )
