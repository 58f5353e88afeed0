"""A headline and labelled rows, for a terminal or a notebook. A user's text stays text."""

import html
import textwrap
from typing import TypeAlias

Rows: TypeAlias = list[tuple[str, str]]

_WIDTH = 100


def as_text(headline: str, sections: list[Rows]) -> str:
    def wrapped(text: str, title: str = "") -> str:
        return textwrap.fill(
            "".join(c if c.isprintable() else " " for c in text),
            _WIDTH,
            initial_indent=title,
            subsequent_indent=" " * len(title),
            break_on_hyphens=False,
        )

    blocks = ("\n".join(wrapped(text, f"{title:<16}") for title, text in rows) for rows in sections)
    return "\n\n".join([wrapped(headline), *blocks])


def as_html(headline: str, sections: list[Rows]) -> str:
    style = 'style="text-align:left;vertical-align:top"'
    bodies = (
        '<tbody style="border-top:1px solid gray">'
        + "".join(
            f"<tr><th {style}>{title}</th><td {style}>{html.escape(text)}</td></tr>"
            for title, text in rows
        )
        + "</tbody>"
        for rows in sections
    )
    head = f'<thead><tr><th colspan="2" {style}>{html.escape(headline)}</th></tr></thead>'
    # The classes keep Jupyter's MathJax away from dollar signs in a user's names.
    return f'<table class="tex2jax_ignore mathjax_ignore">{head}{"".join(bodies)}</table>'
