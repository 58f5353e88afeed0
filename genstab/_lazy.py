"""Public names that are imported when they are first used."""

import importlib
from collections.abc import Callable, Mapping
from typing import Any


def lazy_names(
    package: str, homes: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. Hide them from type checkers, to catch misspellings.

    Importing Cirq takes seconds, and a package's subfolders may lie on different floors, so that
    importing all of them with the package would be slow or circular.

    Args:
        package: The package's full name.
        homes: For each name, its module within genstab. A subpackage is its own home.
    """

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = importlib.import_module(f"genstab.{homes[name]}")
        return module if homes[name] == name else getattr(module, name)

    return load, lambda: sorted(homes)
