"""Recognising values of libraries that are optional or slow to import."""


def is_from(value: object, library: str, *classes: str) -> bool:
    """Whether the value is an instance of a class with one of these names in that library."""
    return any(
        kind.__name__ in classes and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    )
