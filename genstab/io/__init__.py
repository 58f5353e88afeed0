"""Files: genstab's own, counts from a laboratory, and states from other tools."""

from genstab.io._load import load
from genstab.io._save import save

__all__ = ["load", "save"]
