"""A folder of OpenQASM circuits, with the list that says what each of them measures."""

import csv
import io
import os
import re
from pathlib import Path

import attrs

from genstab._errors import GenstabError
from genstab.execution.devices._compile import Gateset
from genstab.execution.devices._device import Device
from genstab.execution.devices._export import to_qasm
from genstab.execution.devices._manifest import Manifest, circuit_names, has_flips, settings_to_run
from genstab.execution.devices._results import FLIPPED, PLAIN
from genstab.io._disk import FilePath, check_writable, decode, located, read_bytes, write_atomically
from genstab.io._json import is_json, parse_json, refuse_repeats
from genstab.io.counts._braket import braket_tallies, is_braket
from genstab.io.counts._cells import read_count, read_setting
from genstab.io.counts._csv_writer import setting_cell
from genstab.measurement._counts import BitOrder, Counts
from genstab.road.planning._plan import Plan

_INDEX = "settings.csv"
_PLAIN_COLUMNS = ("file", "setting", "shots")
_COLUMNS = (*_PLAIN_COLUMNS, "flips", "plan")
_CALIBRATION = "calibration"
_PLAN = "plan-"
"""Keeps a spreadsheet from reading a fingerprint as a number."""


def check_qasm_folder(name: FilePath, overwrite: bool, option: str = "--overwrite") -> None:
    """Refuse a folder that `save_qasm` would fail on, before the work is done."""
    folder = Path(name)
    if not os.path.isdir(folder):
        if os.path.lexists(folder):
            raise GenstabError(f"{name} is a file; give the circuits a folder")
        check_writable(folder)
        return
    check_writable(folder / _INDEX)
    if not overwrite and ((folder / _INDEX).exists() or _circuits_in(folder)):
        raise GenstabError(f"{name} holds an export already; name another, or add {option}")


def _circuits_in(folder: Path) -> set[Path]:
    return {path for stem in (PLAIN, FLIPPED) for path in folder.glob(f"{stem}-[0-9]*.qasm")}


def save_qasm(
    plan: Plan,
    folder: FilePath,
    gateset: Gateset = None,
    *,
    device: Device | None = None,
    manifest: Manifest | None = None,
    overwrite: bool = False,
) -> None:
    """Write the circuits of `to_qasm` into a folder, and list them in its settings.csv.

    Args:
        plan: The settings to measure.
        folder: It is made if need be.
        gateset: As for `to_qasm`.
        device: As for `to_qasm`.
        manifest: Write these circuits, which are interleaved against drift, in place of one for
            each setting. Without it, a warning says why.
        overwrite: Replace an earlier export. Without its list, its flips cannot be undone.

    Raises:
        GenstabError: If the folder cannot be written or holds an export, or as for `to_qasm`.

    >>> import tempfile, genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), shots=1000)
    >>> manifest = gs.execution.Manifest.of(plan, programs=20)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gs.io.save_qasm(plan, folder, "cz", manifest=manifest)
    ...     gs.io.load_manifest(folder) == manifest
    True
    """
    check_qasm_folder(folder, overwrite, "overwrite=True")
    programs, folder = to_qasm(plan, gateset, device=device, manifest=manifest), Path(folder)
    stem = FLIPPED if manifest is not None and has_flips(manifest) else PLAIN
    files = [f"{name}.qasm" for name in circuit_names(len(programs), stem)]
    columns = _PLAIN_COLUMNS if manifest is None else _COLUMNS
    if manifest is None:
        rows = list(map("{},{}".format, map(setting_cell, settings_to_run(plan)), plan.shots))
    else:
        rows = [
            f"{_CALIBRATION if setting is None else setting_cell(setting)},{manifest.shots},"
            f"{flips},{_PLAN}{plan.fingerprint}"
            for setting, flips in zip(manifest.settings, manifest.flips, strict=True)
        ]
    folder.mkdir(exist_ok=True)
    # Should the writing be cut short, an earlier list must not pass for that of these circuits.
    (folder / _INDEX).unlink(missing_ok=True)
    for file, program in zip(files, programs, strict=True):
        write_atomically(folder / file, [program])
    # Circuits of an earlier, longer plan would pass for part of this one.
    for stale in _circuits_in(folder) - {folder / file for file in files}:
        stale.unlink()
    write_atomically(
        folder / _INDEX, [",".join(columns) + "\n", *map("{},{}\n".format, files, rows)]
    )


def load_manifest(path: FilePath) -> Manifest:
    """The manifest of an interleaved export.

    Args:
        path: Its folder, or the settings.csv in it.

    Returns:
        The manifest, whose `counts` reads the circuits' results.

    Raises:
        GenstabError: If the file is no such list, or is damaged.

    >>> import tempfile, genstab as gs
    >>> plan = gs.plan(gs.optimize(gs.states.ghz(3), max_settings=2), shots=1000)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gs.io.save_qasm(plan, folder, manifest=gs.execution.Manifest.of(plan, programs=20))
    ...     gs.io.load_manifest(folder)
    <Manifest: 20 circuits of 50 shots>
    """
    path = Path(path) / _INDEX if os.path.isdir(path) else path
    with located(path):
        rows = _rows(decode(read_bytes(path)))
        # Results without names are in the order of the files, however the list has been sorted.
        rows.sort(key=lambda row: (len(row["file"]), row["file"]))
        shots, plans = {read_count(row["shots"]) for row in rows}, {row["plan"] for row in rows}
        if len(shots) != 1 or len(plans) != 1:
            raise GenstabError(
                "the rows are not those of one export; use the list as it was written"
            )
        return Manifest(
            tuple(row["file"].removesuffix(".qasm") for row in rows),
            tuple(
                None if row["setting"] == _CALIBRATION else read_setting(row["setting"])
                for row in rows
            ),
            tuple(row["flips"].upper() for row in rows),
            shots.pop(),
            plans.pop().removeprefix(_PLAN),
        )


def load_results(path: FilePath, manifest: FilePath, bit_order: BitOrder | None = None) -> Counts:
    """Counts from the JSON results of an export's circuits, with the flips of its list undone."""
    listed = load_manifest(manifest)
    with located(path):
        if not is_json(text := decode(read_bytes(path))):
            raise GenstabError(
                "the results of an interleaved export must be JSON; give a Qiskit result, or "
                '{"genstab-000": {outcome: count}, ...}, or a list of those counts in order'
            )
        refuse_repeats(data := parse_json(text))
        if is_braket(data):
            (data, _), bit_order = braket_tallies(data), "big"
        counts = listed.counts(data, bit_order=bit_order or "big")
        return attrs.evolve(counts, source=counts.source or os.path.basename(path))


def _rows(text: str) -> list[dict[str, str]]:
    header = re.search(r"(?im)^(?=.*\bflips\b)(?=.*\bshots\b).*?([,;\t|])", text)
    if header is None:
        raise GenstabError(
            "this is no list of circuits with flips or interleaving; give the settings.csv of such "
            "an export, or analyze the counts without it"
        )
    body = io.StringIO(text[header.start() :])
    try:
        table = [
            [cell.strip().lower() for cell in row]
            for row in csv.reader(body, delimiter=header[1], skipinitialspace=True)
        ]
    except csv.Error as error:
        raise GenstabError(f"the list is damaged ({error}); use it as it was written") from None
    rows = [
        dict(zip(table[0], row, strict=False)) for row in table[1:] if any(row) and row != table[0]
    ]
    for row in rows:
        if lacking := [name for name in _COLUMNS if not row.get(name)]:
            raise GenstabError(
                f"the row of {next(filter(None, row.values()), '')!r:.60} has no {lacking[0]}; "
                "use the list as it was written"
            )
    return rows
