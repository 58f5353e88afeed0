"""Reading and writing counts of 40 qubits, and reading OpenQASM, beside bare parsers.

The peers only split the text, and check nothing. Run: python benchmarks/files.py [SHOTS]
"""

import collections
import csv
import functools
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import genstab as gs

QUBITS, SETTINGS = 40, 1000


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def tally_rows(arrays):
    return [collections.Counter(map(bytes, bits)) for _, bits in arrays]


def split_json(path):
    return json.loads(path.read_text())


def split_csv(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def main(shots):
    rng = np.random.default_rng(0)
    shape = (shots // SETTINGS, QUBITS)
    arrays = [
        ("".join(rng.choice(list("XYZ"), QUBITS)), rng.integers(0, 2, shape, dtype=np.uint8))
        for _ in range(SETTINGS)
    ]
    counts, save, load = gs.Counts.from_arrays(arrays), gs.io.save, gs.io.load
    print(f"{counts}\n{'work':<20}{'seconds':>8}{'ratio':>7}  peer")

    def row(name, work, peer_name, peer):
        ours = seconds(work)
        print(f"{name:<20}{ours:>8.2f}{ours / seconds(peer):>7.1f}  {peer_name}")

    row("from_arrays", lambda: gs.Counts.from_arrays(arrays), "Counter", lambda: tally_rows(arrays))
    with tempfile.TemporaryDirectory() as folder:
        for suffix, name, split in [
            ("json", "json.loads", split_json),
            ("csv", "csv.reader", split_csv),
        ]:
            path = Path(folder, f"counts.{suffix}")
            written = seconds(functools.partial(save, counts, path))
            label = f"{suffix}, {path.stat().st_size / 1e6:.0f} MB"
            print(f"{'save ' + label:<20}{written:>8.2f}")
            row(
                f"load {label}", functools.partial(load, path), name, functools.partial(split, path)
            )


def circuits(gates):
    """OpenQASM, as far as a checked State, beside two parsers that stop at a circuit or a tree."""
    import openqasm3
    from cirq.contrib.qasm_import import circuit_from_qasm

    rng = np.random.default_rng(0)
    lines = [
        f"rz({rng.random()}) q[{q}]; cx q[{q}], q[{q + 1}];" for q in rng.choice(99, gates // 2)
    ]
    body = 'include "qelib1.inc"; qreg q[100];\n' + "\n".join(lines)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "circuit.qasm")).write_text(text := f"OPENQASM 2.0; {body}")
        ours = seconds(lambda: gs.io.load(path))
    for name, peer in [
        ("circuit_from_qasm", lambda: circuit_from_qasm(text)),
        ("openqasm3.parse", lambda: openqasm3.parse(body)),
    ]:
        print(f"{f'load {gates} gates':<20}{ours:>8.2f}{ours / seconds(peer):>7.2f}  {name}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
    circuits(4000)
