"""The `genstab` command."""

from genstab.cli._main import main

__all__ = ["main"]
