"""Scores of many filters that each extend another by one check, in one pass over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from genstab.algebra._table import Array, PauliTable
from genstab.measurement._schedule import Schedule
from genstab.verdict.criteria._observable import Observable
from genstab.verdict.estimation._parts import signed_values
from genstab.verdict.estimation._scorer import Scorer
from genstab.verdict.estimation._shots import Shots

_BYTES_AT_ONCE = 1 << 25
_MAX_SHOTS_FOR_A_ROW = 4  # Where outcomes repeat more, the few distinct ones are summed exactly.


class ProductScorer(Scorer):
    """A `Scorer` for a sum of bare filters, which takes time for each check only once.

    Args:
        observable: Term i is filter i alone.
        schedule: What was measured.
        ideal: The observable's mean on the target.
        checks: Pauli strings with the coefficient ±1.
        chains: Filter i's checks: those of an earlier filter or none, and then check i.
    """

    def __init__(
        self,
        observable: Observable,
        schedule: Schedule,
        ideal: float,
        checks: PauliTable,
        chains: Sequence[Sequence[int]],
    ) -> None:
        super().__init__(observable, schedule, ideal)
        self._signs, self._chains = checks.coefficients, chains
        self._qubits = np.split(checks.qubits, checks.indptr[1:-1])

    def scores(self, shots: Shots, gains: Array | None = None) -> tuple[Array, Array, Array]:
        if gains is not None:
            if shots.repeats.sum() > _MAX_SHOTS_FOR_A_ROW * len(shots.repeats):
                return super().scores(shots, gains)
            shots = shots.one_by_one()
        match, scores = self._estimator.matching, np.zeros(len(shots.repeats))
        step = max(1024, _BYTES_AT_ONCE // (shots.num_qubits * (1 if gains is None else 16)))
        for setting in np.flatnonzero(self.used).tolist():
            pairs = slice(match.starts[setting], match.starts[setting + 1])
            terms, weights = match.rows[pairs].tolist(), self._estimator.weights[pairs]
            weight_of = dict(sorted(zip(terms, weights, strict=True)))
            rows, against = shots.rows(setting), match.schedule.reversed[setting]
            rng = np.random.default_rng(setting)
            for start in range(rows.start, rows.stop, step):
                piece = slice(start, min(start + step, rows.stop))
                bits = np.unpackbits(shots.packed[:, piece], axis=0, count=shots.num_qubits)
                if gains is None:
                    values = self._passing(list(weight_of), bits ^ against[:, None])
                else:
                    gained = np.ascontiguousarray(signed_values(bits.T, against, gains).T)
                    values = self._random_elements(list(weight_of), gained, rng)
                for weight, value in zip(weight_of.values(), values, strict=True):
                    scores[piece] += weight * value
        return scores, shots.repeats, shots.for_each_row(self._kind)

    def _passing(self, terms: Sequence[int], bits: Array) -> Iterator[Array]:
        """For each of these filters, whether it passes on each column of `bits[qubit, shot]`."""
        passes: dict[int, Array] = {}
        for term in terms:
            passes[term] = np.bitwise_xor.reduce(bits[self._qubits[term]]) == (
                self._signs[term] < 0
            )
            if len(chain := self._chains[term]) > 1:
                passes[term] &= passes[chain[-2]]
            yield passes[term]

    def _random_elements(
        self, terms: Sequence[int], values: Array, rng: np.random.Generator
    ) -> Iterator[Array]:
        """A filter is the mean of its checks' group, so each shot scores one random element.

        `values[qubit, shot]` are the gains. A qubit that two chosen checks share drops out.
        """
        # For each filter: the element's value, and for each qubit whether the element acts on it.
        elements: dict[int, tuple[Array | float, dict[int, Array]]] = {}
        for term in terms:
            chain = self._chains[term]
            value, acts = elements[chain[-2]] if len(chain) > 1 else (1.0, {})
            chosen, acts = np.asarray(rng.integers(2, size=values.shape[1], dtype=bool)), dict(acts)
            factor = np.full(values.shape[1], self._signs[term])
            for qubit in self._qubits[term].tolist():
                if qubit in acts:
                    factor *= np.where(acts[qubit], 1 / values[qubit], values[qubit])
                    acts[qubit] = acts[qubit] ^ chosen
                else:
                    factor *= values[qubit]
                    acts[qubit] = chosen
            value = value * np.where(chosen, factor, 1)
            elements[term] = value, acts
            yield value

    def _ranges(self, gains: Array | None) -> Array:
        if gains is None:
            return super()._ranges(None)
        estimator, match = self._estimator, self._estimator.matching
        sizes = np.exp(match.acts @ np.log(np.abs(gains).max(axis=1).clip(min=1)))
        weights = np.abs(match.table.coefficients) * estimator.term_shares
        return np.outer([-1, 1], estimator.by_setting(sizes * weights, np.zeros(0)))
