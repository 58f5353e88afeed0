"""Telling which language a circuit is in."""

import re

from genstab._errors import GenstabError

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_QASM = re.compile(
    r'OPENQASM\s*\d|include\s*"|[qc]reg\s+\w+\s*\[|(?:qu)?bit\s*\[|#\s*pragma\s+braket'
    r"|(?-i:qubit \w+;\s*(?://.*)?\n|const \w+(?:\[\d+\])? \w+ ?=|gate \w+[^;\n]*\s*\{)"
    r"|\w+(?:\(.*\))? \$\d+(?:, ?\$\d+)*;",
    re.IGNORECASE,
)
_EXPORT = "export the circuit as OpenQASM"
_OTHERS = [
    (r"\AQISKIT", "Qiskit's QPY", "open it with qiskit.qpy.load and use State.from_circuit"),
    (r"^(?:from [\w.]+ import |import \w[\w.]*(?: as \w+)?$)", "Python", f"run it, and {_EXPORT}"),
    (r'"nbformat"\s*:|\A\s*\{\s*"cells"\s*:', "a notebook", f"run it, and {_EXPORT}"),
    (r"__quantum__(?:qis|rt)__", "QIR", _EXPORT),
    (r"^\s*operation \w+ ?\(.*\) ?:|^\s*open Microsoft\.", "Q#", _EXPORT),
    (r"\A(?:\s*#.*\n)*\s*version [13](?:\.\d)?\s*$", "cQASM", _EXPORT),
    (r"^(?:DECLARE \w+ |DEFGATE |MEASURE \d|R[XYZ]\(.*\) \d+$)", "Quil", _EXPORT),
    (
        r"^\s*(?:TICK$|QUBIT_COORDS\(|DETECTOR\b|(?:CX|MR?[XYZ]?)(?: \d+)+$)",
        "a Stim circuit",
        "use State.from_circuit(stim.Circuit.from_file(path)), or export it with to_qasm",
    ),
    (r"^(?:CNOT|CZ) \d+ \d+$", "Quil or Stim", _EXPORT),
    (r'"commands"\s*:\s*\[\s*\{\s*"args"|"implicit_permutation"', "pytket's JSON", _EXPORT),
    (r'"circuit"\s*:\s*\[\s*\{[^{}]*"gate"', "IonQ's JSON for a circuit", _EXPORT),
    (r'"braket\.ir\.\w+\.program"(?![\s\S]*"measurement)', "Braket's JSON for a circuit", _EXPORT),
    (r'\A\s*\{\s*"cols"\s*:', "Quirk's JSON", "open it with cirq.quirk_json_to_circuit"),
]


def is_qasm(text: str) -> bool:
    return bool(_QASM.match(_COMMENT.sub("", text[:100_000]).lstrip()[:1000]))


def refuse_other_languages(content: bytes) -> None:
    """For a file that could not be read: say so if it is a circuit in another language."""
    start = content[:20_000].decode(errors="replace").replace("\r", "").replace("\0", "")
    start = start.lstrip("\ufeff\ufffd")
    for pattern, language, mend in () if is_qasm(start) else _OTHERS:
        if re.search(pattern, start, re.MULTILINE):
            raise GenstabError(
                f"the file looks like {language}, which genstab does not read; {mend}"
            ) from None
