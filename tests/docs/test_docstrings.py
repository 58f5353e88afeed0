"""Public functions and methods say what they take, return and raise."""

import ast
import inspect
import re
import textwrap
import types

import genstab


def public_functions(module, path):
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, types.ModuleType):
            yield from public_functions(value, f"{path}.{name}")
        elif inspect.isclass(value):
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if not member.startswith("_") and is_ours(method):
                    yield f"{path}.{name}.{member}", method
        elif inspect.isroutine(value):
            yield f"{path}.{name}", value


def is_ours(function):
    return (getattr(function, "__module__", None) or "").startswith("genstab")


def missing_sections(function):
    text = inspect.getdoc(function) or ""
    [definition] = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    returns = ast.unparse(definition.returns) != "None"
    if returns and not re.search(r"^(Returns|Yields)\b", text, re.MULTILINE):
        yield "Returns"
    # Only a `raise` in the function's own body can be seen here.
    if any(isinstance(node, ast.Raise) for node in ast.walk(definition)) and "Raises:" not in text:
        yield "Raises"


def test_every_public_function_says_what_it_returns_and_raises():
    functions = dict(public_functions(genstab, "genstab"))
    assert len(functions) > 150
    missing = {name: list(missing_sections(function)) for name, function in functions.items()}
    assert not {name: sections for name, sections in missing.items() if sections}
