"""The criterion of any operator B that is at most |ψ⟩⟨ψ|."""

import attrs

from genstab.entanglement._alpha import Alpha
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.criteria._observable import Draws, Observable


@attrs.frozen
class FidelityCertificate:
    """⟨1 − B⟩ ≥ 1 − α on every biseparable state."""

    alpha: Alpha

    @property
    def floor(self) -> float:
        return 1 - self.alpha.threshold

    @property
    def assumptions(self) -> tuple[str, ...]:
        claim = f"α is at most {float(self.alpha.upper):.6g}, which is not proved."
        return (claim,) if self.alpha.assumed else ()


def fidelity_criterion(
    infidelity: Observable | Draws,
    num_qubits: int,
    alpha: Alpha,
    ideal: float = 0.0,
    *,
    exact: bool = False,
) -> Criterion:
    """The criterion that rules out every cut by a fidelity above α.

    Args:
        infidelity: 1 − B. The caller has checked its proof of B ≤ |ψ⟩⟨ψ|.
        num_qubits: The target's size.
        alpha: The fidelity to beat.
        ideal: The cost of the target without noise.
        exact: Whether B is |ψ⟩⟨ψ| itself, so that it bounds the fidelity from above too.
    """
    return Criterion(
        infidelity,
        tuple(range(num_qubits)),
        FidelityCertificate(alpha),
        ideal,
        bounds_fidelity=True,
        fidelity_range=(0.0, 1.0) if exact else None,
        # Across a cut, F = tr(ρ^T·ψ^T) ≤ α·(1 + 2·negativity).
        negativity_scale=2 * alpha.threshold,
    )
