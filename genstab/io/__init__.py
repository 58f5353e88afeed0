"""Files: genstab's own, counts from a laboratory, and states from other tools."""

from genstab.io._load import load
from genstab.io._programs import load_manifest, save_qasm
from genstab.io._save import save

__all__ = ["load", "load_manifest", "save", "save_qasm"]
