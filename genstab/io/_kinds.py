"""Telling what a file is: OpenQASM, or another tool's circuit or result that is not read."""

import re

from genstab._errors import GenstabError

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_QASM = re.compile(
    r'OPENQASM\s*\d|include\s*"|[qc]reg\s+\w+\s*\[|(?:qu)?bit\s*\[|#\s*pragma\s+braket'
    r"|(?-i:qubit \w+;\s*(?://.*)?\n|const \w+(?:\[\d+\])? \w+ ?=|gate \w+[^;\n]*\s*\{)"
    r"|\w+(?:\(.*\))? \$\d+(?:, ?\$\d+)*;",
    re.IGNORECASE,
)
_READ_HERE = r'"format"\s*:\s*"genstab"|"braket\.task_result\.|"measuredQubits"'
_EXPORT = "export the circuit as OpenQASM"
_TALLY = 'write each circuit\'s %s under its setting, as {"XZ": {"01": 5, ...}, ...}'
_OTHERS = [
    (
        r'microsoft\.quantum-results|"Histogram"\s*:',
        "an Azure Quantum result",
        _TALLY % "numbers of shots" + ", and check its bit order",
    ),
    (
        r'"histogram"\s*:|"probabilities"\s*:|\A\s*\{\s*"\d+"\s*:\s*0?\.\d',
        "probabilities, as IonQ gives them",
        _TALLY % "numbers of shots" + "; IonQ's keys are decimal, so write them in binary and give "
        "the bit order 'little'. Debiased or sharpened probabilities are not counts",
    ),
    (
        r'"results"\s*:\s*\{\s*"\w+"\s*:\s*\[\s*"[01]+"|\A\s*\{\s*"\w+"\s*:\s*\[\s*"[01]+"',
        "a register's shots, as Quantinuum gives them",
        _TALLY % "tally of those strings" + "; for Quantinuum, give the bit order 'little'",
    ),
    (
        r'"bits"\s*:\s*\[\s*\[\s*"(?![\s\S]*"commands")[\s\S]*"width"',
        "a pytket result",
        "give each get_counts() with its setting to Counts.from_dict",
    ),
    (
        r'"cirq_type"\s*:\s*"(?:Result|ResultDict|TrialResult|cirq\.google\.EngineResult)"',
        "a Cirq result",
        "if you trust it, open it with cirq.read_json and use Counts.from_results",
    ),
    (
        r'"readout_?[vV]alues"|"(?:ro|measurements|samples)"\s*:\s*\[\s*[\[{]',
        "a provider's rows of shots (Rigetti's or IQM's)",
        "give each circuit's rows with its setting to Counts.from_arrays",
    ),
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
    (r'"braket\.ir\.\w+\.program"', "Braket's JSON for a circuit", _EXPORT),
    (r'\A\s*\{\s*"cols"\s*:', "Quirk's JSON", "open it with cirq.quirk_json_to_circuit"),
]


def is_qasm(text: str) -> bool:
    return bool(_QASM.match(_COMMENT.sub("", text[:100_000]).lstrip()[:1000]))


def refuse_other_tools(beginning: bytes) -> None:
    """For a file that could not be read: say so if it is another tool's."""
    start = beginning.decode(errors="replace").replace("\r", "").replace("\0", "")
    start = start.lstrip("\ufeff\ufffd")
    ours = is_qasm(start) or re.search(_READ_HERE, start)
    for pattern, language, mend in () if ours else _OTHERS:
        if re.search(pattern, start, re.MULTILINE):
            raise GenstabError(
                f"the file looks like {language}, which genstab does not read; {mend}"
            ) from None
