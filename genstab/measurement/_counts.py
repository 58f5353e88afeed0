"""What was measured: how often each outcome came up in each setting."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Unpack

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.measurement._calibration import Calibration, as_calibration
from genstab.measurement._flips import Flips, as_flips
from genstab.measurement._matching import outcomes_by_setting
from genstab.measurement._outcomes import Outcomes, brief
from genstab.measurement._provenance import Provenance as Provenance
from genstab.measurement._provenance import as_details, known_flips, pooled
from genstab.measurement._qiskit import backends_of, experiments
from genstab.measurement._reading import BitOrder as BitOrder
from genstab.measurement._reading import (
    BySetting,
    TallyReader,
    in_own_order,
    measured,
    read_array,
    read_each,
)

_SIMULATORS = ("simulated", "virtual device")  # how their `source` begins, in files of any version


def _as_calibration(value: Any) -> Calibration | None:
    return as_calibration(value)


@attrs.frozen(eq=False, repr=False)
class Counts:
    """Measured outcomes, tallied for each setting.

    A setting is a string over XYZ or one Bloch vector for each qubit. The first character of an
    outcome is the first qubit, and 0 is eigenvalue +1. A qubit that was not read has I, or the
    vector [0, 0, 0]; its bit may be left out, and is kept as 0. Repeated settings add up, and so do
    two `Counts`. Make them with a `from_…` method; each also takes
    `plan_fingerprint`, `source`, `details` and these as keywords:

    - `calibration`: readout errors that were counted on prepared bit strings, as
      `{"000": {"000": 981, ...}, "111": {...}}`. Or give `((errors, trials), (errors, trials))` for
      each qubit, with 0 prepared and then 1. One `(errors, trials)` for each qubit serves
      symmetrised counts only. Only the first form can be tested for crosstalk.
    - `symmetrised`: True if each qubit of each shot was flipped at random just before readout, and
      flipped back in the counts; "global" if all were flipped at once in half of each setting's
      shots. False if there were no flips. If nothing is said, corrected claims allow for any flips,
      which costs some of their margin. `run` keeps this record itself.

    Attributes:
        settings: The distinct settings that have shots, in the order first given.
        plan_fingerprint: The fingerprint of the plan that was run, where that is known.
        source: Where the counts came from, for the report.
        details: Facts about the run, such as gate counts and depth.

    >>> import genstab as gs
    >>> counts = gs.Counts.from_dict({"ZZ": {"00": 48, "11": 52}, "XX": {"00": 7}})
    >>> print(counts + gs.Counts.from_dict({"XX": {"11": 9}}))
    116 shots in 2 settings on 2 qubits
    """

    settings: tuple[Setting, ...]
    _outcomes: tuple[Outcomes, ...]
    plan_fingerprint: str | None = attrs.field(default=None, kw_only=True)
    source: str = attrs.field(default="", kw_only=True)
    details: Mapping[str, str | int] = attrs.field(factory=dict, converter=as_details, kw_only=True)
    _calibration: Calibration | None = attrs.field(
        default=None, converter=_as_calibration, kw_only=True
    )
    _flips: Flips | None = attrs.field(
        default=None, converter=as_flips, kw_only=True, alias="symmetrised"
    )

    def __attrs_post_init__(self) -> None:
        if self.calibration is not None and len(self.calibration) != self.num_qubits:
            raise GenstabError(
                f"the calibration has {len(self.calibration)} rows for {self.num_qubits} qubits; "
                "give (errors, trials) for each qubit"
            )
        if self._flips is not None and not self._flips.fits(self.num_qubits):
            raise GenstabError("the record of flips is for other qubits; save the counts again")

    @property
    def calibration(self) -> Array | None:
        """For each qubit, the readout errors seen and the trials, whichever bit was prepared."""
        return None if self._calibration is None else self._calibration.pooled

    @classmethod
    def from_dict(
        cls, data: BySetting, *, bit_order: BitOrder = "big", **provenance: Unpack[Provenance]
    ) -> Counts:
        """From `{setting: {outcome: count}}`, or pairs of a setting and such a dictionary.

        Args:
            data: Outcomes are bit strings (spaces are ignored), tuples of bits, or integers, as
                in `cirq.Result.histogram`. If no string has leading zeros, short ones get them,
                with a warning.
            bit_order: "little" if the first qubit comes last in each outcome, as Qiskit writes
                them, and as a `qiskit.Counts` is always read. Settings are never reversed.
            **provenance: The keywords that `Counts` lists.

        Returns:
            The counts.

        Raises:
            GenstabError: If a setting, an outcome or a count is malformed, or there are no shots.

        >>> import genstab as gs
        >>> gs.Counts.from_dict({"ZZX": {"0 01": 5}}, bit_order="little").to_dict()
        {'ZZX': {'100': 5}}
        """
        reader = TallyReader()
        data, bit_order = in_own_order(data, bit_order)
        counts = collect(read_each(data, reader, bit_order), _in_order(provenance, bit_order))
        reader.warn()
        return counts

    @classmethod
    def from_arrays(
        cls, data: BySetting, *, bit_order: BitOrder = "big", **provenance: Unpack[Provenance]
    ) -> Counts:
        """From `{setting: bits}`, or such pairs: a row for each shot, a column for each qubit.

        Args:
            data: Each setting with its array of 0 and 1.
            bit_order: "little" if the first qubit is in the last column.
            **provenance: The keywords that `Counts` lists.

        Returns:
            The counts.

        Raises:
            GenstabError: If an array has another shape or other values, or there are no shots.

        >>> import genstab as gs
        >>> gs.Counts.from_arrays({"XZ": [[0, 1], [1, 1], [0, 1]]}).to_dict()
        {'XZ': {'01': 2, '11': 1}}
        """
        return collect(read_each(data, read_array, bit_order), _in_order(provenance, bit_order))

    @classmethod
    def from_results(
        cls,
        data: BySetting,
        *,
        keys: str | Sequence[str] | None = None,
        **provenance: Unpack[Provenance],
    ) -> Counts:
        """From `{setting: cirq.Result}`, or such pairs.

        Args:
            data: Each result, with the setting that its circuit measured.
            keys: The measurement keys in qubit order. Needed only if there are several.
            **provenance: The keywords that `Counts` lists.

        Returns:
            The counts.

        Raises:
            GenstabError: If the keys are ambiguous, or a result does not fit its setting.

        >>> import cirq, genstab as gs
        >>> a, b = cirq.LineQubit.range(2)
        >>> result = cirq.sample(cirq.Circuit(cirq.X(a), cirq.measure(a, b)), repetitions=9)
        >>> gs.Counts.from_results({"ZZ": result}).to_dict()
        {'ZZ': {'10': 9}}
        """
        names = [keys] if isinstance(keys, str) else keys
        parts = read_each(data, lambda r, taken: read_array(measured(r, names), taken), "big")
        return collect(parts, provenance)

    @classmethod
    def from_qiskit(
        cls,
        result: Any,
        settings: Any = None,
        *,
        register: str | None = None,
        **provenance: Unpack[Provenance],
    ) -> Counts:
        """From what Qiskit returns, in its bit order: classical bit i is qubit i.

        Args:
            result: A `Result`, a `SamplerV2` result, their JSON data, dictionaries from
                `get_counts`, or a list of any of these.
            settings: One for each circuit, or the plan whose circuits were run in order. Without
                a list, circuits whose name or `metadata["setting"]` holds a setting, as "ghz_XXZ"
                does, are taken at their word. A setting always has the first qubit first.
            register: The classical register to read, if several could hold the outcome.
            **provenance: The keywords that `Counts` lists. A calibration's bit strings are in
                Qiskit's order too.

        Returns:
            The counts.

        Raises:
            GenstabError: If the settings or the register cannot be told, or do not fit.

        >>> import genstab as gs
        >>> gs.Counts.from_qiskit([{"001": 5}, {"0x6": 2}], ["ZZZ", "XXY"]).to_dict()
        {'ZZZ': {'100': 5}, 'XXY': {'011': 2}}
        """
        circuits = experiments(result)
        parts = outcomes_by_setting(circuits, settings, register)
        return collect(parts, {"source": backends_of(circuits), **_in_order(provenance, "little")})

    def marginal(self, qubits: Iterable[int]) -> Counts:
        """The counts of these qubits alone, in this order, whatever the others showed.

        Args:
            qubits: Distinct indices.

        Returns:
            The counts, with those qubits' calibration and record of flips.

        Raises:
            GenstabError: If an index is out of range or repeated, or no setting reads any.

        >>> import genstab as gs
        >>> gs.Counts.from_dict({"XYZ": {"100": 5, "110": 2}}).marginal([2, 0]).to_dict()
        {'ZX': {'01': 7}}
        """
        from genstab.measurement._selection import marginal  # which needs this class

        return marginal(self, qubits)

    def postselect(self, checks: Mapping[int, int]) -> Counts:
        """The shots in which each check qubit showed its bit, on the other qubits.

        Every setting must read the check qubits along the same axes, and the checks must be chosen
        before the outcomes are seen. A report is then about the post-selected state.

        Args:
            checks: The index of each check qubit, with the bit that it must show.

        Returns:
            The counts that are kept. `details["kept"]` gives their share.

        Raises:
            GenstabError: If a check qubit is not read alike in all settings, or no shot passes.

        >>> import genstab as gs
        >>> counts = gs.Counts.from_dict({"XXZ": {"110": 6, "101": 2}}).postselect({2: 0})
        >>> counts.to_dict(), counts.details["kept"]
        ({'XX': {'11': 6}}, '6 of 8 shots (75 %)')
        """
        from genstab.measurement._selection import postselect

        return postselect(self, checks)

    @property
    def num_qubits(self) -> int:
        """The number of qubits measured."""
        return len(self.settings[0])

    @cached_property
    def shots(self) -> tuple[int, ...]:
        """The number of shots in each setting."""
        return tuple(int(outcomes.multiplicity.sum()) for outcomes in self._outcomes)

    def _table(self, index: int) -> tuple[Array, Array]:
        """A setting's distinct outcomes as rows of bits, sorted, and how often each was seen."""
        outcomes = self._outcomes[index]
        return np.unpackbits(outcomes.packed, axis=1, count=self.num_qubits), outcomes.multiplicity

    def _tally(self, index: int) -> dict[str, int]:
        bits, seen = self._table(index)
        text, n = (bits + np.uint8(ord("0"))).tobytes().decode(), self.num_qubits
        return {text[row * n : row * n + n]: count for row, count in enumerate(seen.tolist())}

    def to_dict(self) -> dict[Setting, dict[str, int]]:
        """Returns `{setting: {outcome: count}}`, the first qubit first."""
        return {setting: self._tally(index) for index, setting in enumerate(self.settings)}

    def _by_setting(self) -> dict[Setting, Outcomes]:
        return dict(zip(self.settings, self._outcomes, strict=True))

    def __add__(self, other: Counts) -> Counts:
        """Pool the shots. Only what holds for both is kept of where they came from.

        Each keeps its own calibration, and a correction removes only the errors that both show.
        """
        if not isinstance(other, Counts):
            return NotImplemented
        parts = [*self._by_setting().items(), *other._by_setting().items()]
        if self.num_qubits != other.num_qubits:
            return collect(parts, {})  # which refuses them
        both = self, other
        flips = [*map(recorded_flips, both)]
        return collect(parts, pooled([*map(provenance_of, both)], flips, _is_uneven(*both)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Counts):
            return NotImplemented
        return (self._by_setting(), provenance_of(self)) == (
            other._by_setting(),
            provenance_of(other),
        )

    def __hash__(self) -> int:
        return hash(frozenset(self._by_setting().items()))

    def __str__(self) -> str:
        shots, settings, qubits = (
            f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
            for number, noun in [
                (sum(self.shots), "shot"),
                (len(self.settings), "setting"),
                (self.num_qubits, "qubit"),
            ]
        )
        return f"{shots} in {settings} on {qubits}" + (f" ({self.source})" if self.source else "")

    def __repr__(self) -> str:
        return f"<Counts: {self}>"


def collect(parts: Iterable[tuple[Setting, Outcomes]], provenance: Provenance) -> Counts:
    """Counts from checked settings, each with its outcomes. Repeated settings add up."""
    grouped: dict[Setting, list[Outcomes]] = {}
    for setting, outcomes in parts:
        if len(setting) != (width := len(next(iter(grouped), setting))):
            raise GenstabError(
                f"the setting {brief(setting)} has {len(setting)} qubits but the first has "
                f"{width}; keep the counts of different states apart"
            )
        grouped.setdefault(setting, []).append(outcomes)
    merged = {setting: Outcomes.of_jobs(group) for setting, group in grouped.items()}
    if not (kept := {s: outcomes for s, outcomes in merged.items() if len(outcomes.packed)}):
        raise GenstabError("the counts hold no shots; give at least one setting and outcome")
    return Counts(tuple(kept), tuple(kept.values()), **provenance)


def calibration_of(counts: Counts) -> Calibration | None:
    """The calibration, with both rates where it has them."""
    return counts._calibration


def flips_of(counts: Counts) -> Flips:
    """How the readout of all qubits was symmetrised."""
    flips = recorded_flips(counts)
    return Flips("mixed") if flips.unflipped else flips


def recorded_flips(counts: Counts) -> Flips:
    """The same, but for the qubits that the record names as left out."""
    known: Provenance = {"symmetrised": counts._flips, "details": counts.details}
    return known_flips(known, sum(counts.shots), len(counts.settings))


def flips_are_stated(counts: Counts) -> bool:
    """Whether anyone has said if there were flips."""
    return counts._flips is not None or flips_of(counts).kind != "none"


def is_simulated(counts: Counts) -> bool:
    """Whether the source of every shot is recorded as a simulator."""
    return all(part.startswith(_SIMULATORS) for part in counts.source.split(" + "))


def provenance_of(counts: Counts) -> Provenance:
    """All that is known of where the counts came from."""
    return {
        "plan_fingerprint": counts.plan_fingerprint,
        "source": counts.source,
        "details": dict(counts.details),
        "calibration": counts._calibration,
        "symmetrised": counts._flips,
    }


def tally_of(counts: Counts, setting: int) -> dict[str, int]:
    """One setting's `{outcome: count}`."""
    return counts._tally(setting)


def outcomes_of(counts: Counts) -> tuple[Outcomes, ...]:
    """The outcomes of each setting."""
    return counts._outcomes


def repeats_of(counts: Counts) -> tuple[tuple[Outcomes, ...], ...]:
    """For each setting, the jobs that it was summed from, in order; none if it came once."""
    return tuple(outcomes.jobs for outcomes in counts._outcomes)


def _is_uneven(first: Counts, second: Counts) -> bool:
    """Whether the two spread their shots differently over the settings, beyond rounding."""
    fewer, more = sorted([first, second], key=lambda counts: sum(counts.shots))
    if set(fewer.settings) != set(more.settings):
        return True
    ratio = sum(fewer.shots) / sum(more.shots)
    scaled = dict(zip(more.settings, ratio * np.array(more.shots), strict=True))
    return any(abs(scaled[s] - n) > 1 for s, n in zip(fewer.settings, fewer.shots, strict=True))


def _in_order(provenance: Provenance, bit_order: BitOrder) -> Provenance:
    """A calibration's bit strings are in the same order as the outcomes."""
    calibration = as_calibration(provenance.get("calibration"), bit_order == "little")
    return {**provenance, "calibration": calibration}
