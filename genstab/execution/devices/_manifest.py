"""The list of circuits in an interleaved export, and the way back from their results."""

import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError, GenstabWarning, LimitError
from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.execution.devices._patterns import Tally, patterns_for, spread
from genstab.execution.devices._results import FLIPPED, PLAIN, outcomes_by_circuit
from genstab.measurement._counts import BitOrder, Counts
from genstab.measurement._outcomes import Outcomes, brief
from genstab.numerics.simulation._sampler import check_seed
from genstab.road.planning._plan import Plan
from genstab.states._postselect import circuit_to_run

MAX_BASIS_CHANGES = 2_000_000
"""Circuits times qubits. Each takes a few hundred bytes as a Cirq operation."""

_UNFLIPPED_CIRCUITS = 64
"""Enough for drift to reach all settings alike, as in a run without flips."""


@attrs.frozen(repr=False)
class Manifest:
    """Circuits that interleave a plan's settings, for a machine that `run` cannot drive.

    Give it to `to_qasm` or `circuits`, run each circuit once and in order, and give the results to
    `counts`. Each setting is spread over the whole list, so that drift reaches all alike. By
    default, circuits come in pairs: one flips a random set of qubits before readout, and the next
    flips the rest. All take the same number of shots, so that they can go in one batch.

    Attributes:
        names: The name of each circuit, in the order in which to run them.
        settings: What each measures; None for a calibration circuit.
        flips: For each, a string with X for a qubit that is flipped and I for one that is not.
        shots: The shots to take of every circuit.
        plan_fingerprint: That of the plan.

    >>> import cirq, genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), shots=1000)
    >>> manifest = gs.execution.Manifest.of(plan, programs=20, seed=1)
    >>> circuits = gs.execution.circuits(plan, manifest=manifest)
    >>> results = [cirq.sample(circuit, repetitions=manifest.shots) for circuit in circuits]
    >>> print(manifest.counts(results))
    1,000 shots in 2 settings on 3 qubits
    """

    names: tuple[str, ...]
    settings: tuple[Setting | None, ...]
    flips: tuple[str, ...]
    shots: int
    plan_fingerprint: str

    def __attrs_post_init__(self) -> None:
        size = len(self.names)
        if not size == len(set(self.names)) == len(self.settings) == len(self.flips):
            raise GenstabError("the circuits lack a name of their own, a setting or flips")
        if all(setting is None for setting in self.settings):
            raise GenstabError("no circuit measures the state; export the plan again")
        for k, (setting, flips) in enumerate(zip(self.settings, self.flips, strict=True)):
            if flips.strip("IX") or not len(flips) == len(setting or flips) == len(self.flips[0]):
                raise GenstabError(
                    f"the flips of {brief(self.names[k])} are not an I or an X for each qubit; "
                    "use the list as it was exported"
                )
        patterns, flags = patterns_of(self), _flags(self)
        for k, partner in (group for group in _groups(self) if len(group) == 2):
            if (
                partner == size
                or self.settings[partner] != self.settings[k]
                or np.flatnonzero(patterns[k] == patterns[partner]).tolist()
                != ([] if self.settings[k] is None else flags)
            ):
                raise GenstabError(
                    f"{brief(self.names[k])} lacks its partner, with the same setting and the "
                    "opposite flips; keep both circuits of a pair in the list, or neither"
                )

    @classmethod
    def of(
        cls,
        plan: Plan,
        *,
        programs: int | None = None,
        seed: int | None = None,
        symmetrise: bool = True,
    ) -> "Manifest":
        """Draw the order and the flips for a plan. Each setting gets about its planned shots.

        Args:
            plan: What to measure. Its `calibration_shots` become further circuits.
            programs: About how many circuits to make, and two for each setting at least. By default
                as many as `run` takes. Fewer patterns of flips are as sound, but may widen bounds.
            seed: Makes the draw repeat. Take new flips for each run whose counts you will add.
            symmetrise: False only interleaves, and flips nothing. Calibration circuits then
                prepare all 0 and all 1.

        Returns:
            The list of circuits. For a post-selected state, they measure the flags too.

        Raises:
            GenstabError: If an argument is not as described.
            LimitError: If the circuits would be too many for their qubits.
        """
        check_exportable(plan)
        check_seed(seed)
        total, flagged = sum(plan.shots), circuit_to_run(plan.state)
        if programs is None:
            programs = patterns_for(total) if symmetrise else _UNFLIPPED_CIRCUITS
        elif not isinstance(programs, int | np.integer) or programs < 2:
            raise GenstabError(f"programs is {programs!r:.60}; give a whole number from 2 up")
        shots = -(-total // max(int(programs), 2 * len(plan.shots)))
        planned = np.array([*plan.shots, plan.calibration_shots])
        sizes = np.array([2 if symmetrise else 1] * len(plan.shots) + [2])
        groups = np.maximum(np.rint(planned / (sizes * shots)).astype(int), planned > 0)
        check_exportable(plan, int(groups @ sizes))
        rng = np.random.default_rng(seed)
        choices, order = [*settings_to_run(plan), None], spread(groups, rng)
        shape = (len(order), flagged.whole.num_qubits)
        drawn = rng.choice(2, size=shape) if symmetrise else np.zeros(shape, dtype=int)
        patterns = np.stack([drawn, 1 - drawn], axis=1)[np.arange(2) < sizes[order, None]]
        order = np.repeat(order, sizes[order])
        for flag in flagged.checks:
            patterns[order < len(plan.shots), flag] = 0
        return cls(
            circuit_names(len(order), FLIPPED if symmetrise else PLAIN),
            tuple(choices[index] for index in order),
            tuple(map("".join, np.array(["I", "X"])[patterns])),
            shots,
            plan.fingerprint,
        )

    def counts(
        self,
        results: Any,
        *,
        bit_order: BitOrder = "big",
        source: str = "",
    ) -> Counts:
        """The counts with the flips undone, the record of those flips, and the calibration.

        Args:
            results: One for each circuit, in order or by name. Each is `{outcome: count}`, a
                `cirq.Result`, or an array with a row of bits for each shot. Or give a Qiskit
                `Result` or `SamplerV2` result, or a list of them.
            bit_order: "little" if the first qubit comes last. Qiskit's objects need none.
            source: Where the shots were taken, for the report. By default Qiskit's backend.

        Returns:
            The counts, on the flags too if the state has any.

        Raises:
            GenstabError: If a circuit's result is missing, empty or of another width.
        """
        patterns = patterns_of(self)
        parts, backends = outcomes_by_circuit(results, self.names, patterns.shape[1], bit_order)
        measured: list[Setting] = [s for s in dict.fromkeys(self.settings) if s is not None]
        index = {setting: k for k, setting in enumerate(measured)}
        tally, rng, surplus = Tally(measured, _flags(self)), np.random.default_rng(0), 0
        for group in _groups(self):
            pair, flips = [parts[k] for k in group], patterns[group]
            seen = [part.multiplicity for part in pair]
            if extra := int(seen[0].sum() - seen[-1].sum()):
                # The two halves must be equal for the bias to cancel.
                surplus += abs(extra)
                seen[extra < 0] = _without(seen[extra < 0], abs(extra), rng)
            rows = np.array([len(part.packed) for part in pair])
            packed = np.concatenate([part.packed for part in pair])
            undone = packed ^ np.repeat(np.packbits(flips, axis=1), rows, axis=0)
            outcomes = Outcomes(undone, np.concatenate(seen))
            if (setting := self.settings[group[0]]) is None:
                tally.calibrate(flips, rows, outcomes, paired=True)
                continue
            tally.add(np.full(len(pair), index[setting]), rows, outcomes)
            if len(pair) == 2:
                tally.note_pairs(flips, rows, outcomes)
        if surplus:
            message = f"{surplus:,} shots, picked at random, are left out so that both circuits of"
            warnings.warn(f"{message} each pair have as many", GenstabWarning, stacklevel=2)
        details = {"symmetrised": "yes" if has_flips(self) else "no"}
        source = source or backends
        counts = tally.counts(
            "none",
            self.flips,
            {"plan_fingerprint": self.plan_fingerprint, "source": source, "details": details},
        )
        if (table := counts.calibration) is not None and table[:, 0].sum() > table[:, 1].sum() / 5:
            warnings.warn(
                "the calibration circuits read over a fifth of their bits wrongly; check the bit "
                "order, the order of the results, and that they are of this very export",
                GenstabWarning,
                stacklevel=2,
            )
        return counts

    def __repr__(self) -> str:
        return f"<Manifest: {len(self.names):,} circuits of {self.shots:,} shots>"


def has_flips(manifest: Manifest) -> bool:
    listed = zip(manifest.settings, manifest.flips, strict=True)
    return any("X" in flips for setting, flips in listed if setting is not None)


def _groups(manifest: Manifest) -> Iterator[list[int]]:
    """The numbers of each pair of circuits. Without flips, only calibrations come in pairs."""
    paired, k = has_flips(manifest), 0
    while k < len(manifest.settings):
        group = [k, k + 1] if paired or manifest.settings[k] is None else [k]
        yield group
        k += len(group)


def _flags(manifest: Manifest) -> list[int]:
    """The qubits that every circuit of the state reads along Z, and that none flips."""
    of_state = [setting is not None for setting in manifest.settings]
    along_z = [bloch_vectors(s)[:, 2] == 1 for s in set(manifest.settings) if s is not None]
    unflipped = ~patterns_of(manifest)[of_state].any(axis=0)
    return np.flatnonzero(np.all(along_z, axis=0) & unflipped).tolist()


def settings_to_run(plan: Plan) -> list[Setting]:
    """The plan's settings, with Z on any flags."""
    flagged = circuit_to_run(plan.state)
    return list(map(flagged.setting, plan.settings) if flagged.checks else plan.settings)


def patterns_of(manifest: Manifest) -> Array:
    """The flips as bits [circuit, qubit]."""
    letters = np.frombuffer("".join(manifest.flips).encode(), np.uint8)
    return np.asarray(letters == ord("X"), np.uint8).reshape(len(manifest.flips), -1)


def circuit_names(count: int, stem: str) -> tuple[str, ...]:
    return tuple(f"{stem}-{k:0{len(str(count - 1))}}" for k in range(count))


def check_exportable(plan: Plan, programs: int | None = None) -> None:
    if not isinstance(plan, Plan):
        raise GenstabError(
            f"expected a Plan, not {type(plan).__name__}; make one with genstab.plan"
        )
    size, count = plan.state.num_qubits, programs or len(plan.settings)
    if count * size > MAX_BASIS_CHANGES:
        mend = "design with fewer settings" if programs is None else "ask for fewer circuits"
        raise LimitError(
            f"exporting {count:,} circuits of {size:,} qubits is past the limit of "
            f"{MAX_BASIS_CHANGES:,} for their product; {mend}"
        )


def _without(seen: Array, count: int, rng: np.random.Generator) -> Array:
    if seen.sum() >= 10**9:
        raise LimitError("the circuits of a pair differ in their shots; give each the same number")
    return np.asarray(seen - rng.multivariate_hypergeometric(seen, count))
