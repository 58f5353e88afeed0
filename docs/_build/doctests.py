"""A Griffe extension that shows the examples in docstrings as code."""

import re

import griffe


class FenceDoctests(griffe.Extension):
    def on_instance(self, obj, **_):
        if obj.docstring:
            fenced = re.sub(r"(?m)^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", obj.docstring.value)
            obj.docstring.value = fenced
