"""A kind of witness of your own: Mermin's, for the GHZ state of any size.

Mermin's operator is 2ⁿ⁻¹·C, where C = |0…0⟩⟨1…1| + |1…1⟩⟨0…0|. On a product across any cut,
⟨C⟩ ≤ 2·|a₀a₁|·|b₀b₁| ≤ 1/2, where the a and b are each side's amplitudes of all 0 and all 1. On
the target it is 1. Its 2ⁿ⁻¹ Pauli terms can be measured in n settings, as the mean over k of
(−1)ᵏ·(cos(kπ/n)·X + sin(kπ/n)·Y)^⊗n (Gühne, Lu, Gao and Pan, Phys. Rev. A 76, 030305).
"""

import math
import pathlib
import tempfile

import attrs

import genstab as gs


@attrs.frozen
class Mermin(gs.Design):
    state: gs.State

    name = "Mermin's operator"
    _kind_name_ = "mermin"  # what files call it
    _has_global_axes_ = True

    @property
    def settings(self):
        n = self.state.num_qubits
        angles = (k * math.pi / n for k in range(n))
        return [((math.cos(angle), math.sin(angle), 0.0),) * n for angle in angles]

    def _criteria_(self, schedule):
        """The cost is −C."""
        n = self.state.num_qubits
        terms = [(setting, -((-1) ** k) / n) for k, setting in enumerate(self.settings)]
        return [gs.designs.stated_criterion(self.state, terms, floor=-0.5, ideal=-1)]

    def _expected_margins_(self, noise):
        return [gs.designs.damping(noise, self.state.num_qubits) - 0.5]

    @classmethod
    def _from_record_(cls, state, record):
        """The state is all that it needs. `_to_record_` could save more."""
        return cls(state)

    @classmethod
    def _propose_(cls, state, request):
        if state.num_qubits > 1 and state == gs.states.ghz(state.num_qubits):
            yield cls(state)


gs.testing.assert_valid_design(Mermin(gs.states.ghz(5)))

plan = gs.plan(Mermin(gs.states.ghz(20)), noise="white:0.2")
counts = gs.run(plan, noise="white:0.2", seed=1)
with tempfile.TemporaryDirectory() as folder:
    gs.io.save(plan, path := pathlib.Path(folder, "plan.json"))
    plan = gs.io.load(path, kinds=[Mermin])
print(report := gs.analyze(plan, counts))
assert report.certified

# The chooser takes it wherever it is forecast to need fewer shots than genstab's own kinds.
chosen = gs.optimize(gs.states.ghz(8), noise="white:0.4", method="auto", kinds=[Mermin])
print("\nThe chooser took:", chosen.name)
