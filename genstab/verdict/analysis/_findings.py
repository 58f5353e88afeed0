"""What the counts prove, as plain data."""

from __future__ import annotations

import attrs
import networkx as nx

from genstab import __version__


@attrs.frozen
class Link:
    """Two qubits, and whether every cut between them is ruled out.

    Attributes:
        qubits: Their indices.
        margin: By how much the best test that holds both is passed, at the report's confidence.
            The link is proved if this is positive. None if no measured test holds both.

    >>> import genstab as gs
    >>> link = gs.certify(gs.states.chain(4), shots=3000, seed=1).links[1]
    >>> link.qubits, link.proved
    ((1, 2), True)
    """

    qubits: tuple[int, int]
    margin: float | None

    @property
    def proved(self) -> bool:
        """Whether the state is shown to be separable across no cut between the two."""
        return self.margin is not None and self.margin > 0


@attrs.frozen(kw_only=True, repr=False)
class Findings:
    """The fields of a `Report`, which documents them. Older files lack those with a default."""

    state: str
    witness: str
    claim: str = "gme"
    labels: tuple[str, ...]
    alpha: float | None
    alpha_exact: bool | None
    alpha_assumed: bool
    witness_assumed: bool = False
    cut: tuple[int, ...] | None
    noise_tolerance: float | None
    num_settings: int
    shots: int
    unused_settings: int = 0
    unused_shots: int = 0
    confidence: float
    fidelity_bound: float | None
    standard_error: float
    lower_confidence_bound: float | None
    witness_value: float | None = None
    witness_upper_bound: float | None = None
    p_value: float | None
    certified: bool
    fully_inseparable: bool
    block: tuple[int, ...]
    links: tuple[Link, ...]
    weak_links: tuple[tuple[int, int], ...]
    stabilizer_values: tuple[float | None, ...]
    qubit_quality: tuple[float | None, ...] = ()
    readout_tolerance: tuple[tuple[str, float], ...] = ()
    source: str
    details: tuple[tuple[str, str | int], ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    upper_confidence_bound: float | None = None
    preparation_tolerance: float | None = None
    negativities: tuple[tuple[int, int, float], ...] = ()
    negativity_bound: float | None = None
    fidelity_exact: bool | None = None
    fidelity_witness: str | None = None
    witness_standard_error: float | None = None
    systematic_error: float = 0.0
    path_depth: int = 0
    rotations: tuple[tuple[float, float, float], ...] = ()
    references: tuple[str, ...] = ()
    readout_corrected: bool = False
    version: str | None = __version__

    @property
    def qubits(self) -> int:
        """The number of qubits."""
        return len(self.labels)

    @property
    def entanglement_depth(self) -> int:
        """The state is no mixture of products of blocks with fewer qubits than this."""
        least = 2 if any(link.proved for link in self.links) else 1
        return max(len(self.block), self.path_depth, least)

    @property
    def connected_parts(self) -> tuple[tuple[int, ...], ...]:
        """The sets of two or more qubits that no cut can split. A part shows no depth."""
        if self.fully_inseparable:
            return (tuple(range(self.qubits)),)
        graph = nx.Graph([link.qubits for link in self.links if link.proved])
        nx.add_path(graph, self.block)
        return tuple(sorted(tuple(sorted(part)) for part in nx.connected_components(graph)))
