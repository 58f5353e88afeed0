"""The names of witnesses and details, spelled out. Programs and saved files keep the short ones."""

import re

DETAILS = {"depth": "circuit depth", "symmetrised": "random flips before readout"}

_GROUPS = r"^(\d+) famil(?:y|ies)"
_WITNESSES = {
    _GROUPS + " of single stabilizers": r"single stabilizers, measured in \1 groups",
    _GROUPS + "(?:,| as products)": r"stabilizers in \1 groups,",
    r"\b1 groups": "one group",
    ", each as one product": " that must each pass as a whole",
    "each with (a parity check|its parity)": "with each group's product as a cross-check",
    r"windows of up to (\d+)": r"overlapping runs of up to \1",
    "^windows blended by a linear program": "a mix of overlapping runs of stabilizers",
    "^the projector": "the exact fidelity",
    "^best against PPT mixtures": "the best that the partial transpose can prove",
    "reweighted for the noise": "weighted beforehand for the expected noise",
    "along global axes": "with one axis for all qubits in each setting",
}


def spelled_out(witness: str) -> str:
    for name, words in _WITNESSES.items():
        witness = re.sub(name, words, witness)
    return witness
