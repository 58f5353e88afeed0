"""MkDocs hooks: the front page, the API pages, executed tutorials, and mathematics as MathML."""

import html
import inspect
import itertools
import os
import re
import tempfile
import types
from pathlib import Path

import latex2mathml.converter
import nbclient
import nbformat
from jupyter_client.manager import AsyncKernelManager
from mkdocs.structure.files import File

import genstab

MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# Markdown is not read inside HTML, so an answer is folded only once its page is converted.
FOLDS = {
    "<!-- answer -->": '<details class="success"><summary>Answer</summary>',
    "<!-- end of answer -->": "</details>",
}
ROW = re.compile(r"(?=[A-Zα])((?:[^\s\d=:(]+(?: [a-z]+)? +))(?<=^.{16})(\S.*)")


def front_page(root):
    text = (root / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    return re.sub(r"(?s)```text\n(.*?)```", lambda block: shown({"text": block[1]}), text)


def api_pages(module):
    """A page for each name, and one that lists them."""
    rows = []
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if isinstance(value, types.ModuleType):
            yield from api_pages(value)
        elif not name.startswith("_"):
            is_described = inspect.isclass(value) or inspect.isroutine(value)
            summary = inspect.getdoc(value).split("\n\n")[0] if is_described else "A constant."
            summary = " ".join(summary.split()).replace("|", "&#124;")
            rows.append(f"| [`{name}`](names/{page_name(path, value)}) | {summary} |")
            page = f"---\ntitle: {path}\n---\n\n::: {path}\n    options:\n      heading_level: 1"
            yield f"api/names/{page_name(path, value)}", page
    table = "\n".join(["| Name | What it is |", "|---|---|", *rows])
    yield f"api/{module.__name__}.md", f"# {module.__name__}\n\n{module.__doc__}\n\n{table}"


def page_name(path, value):
    """`Plan` and `plan` need two files, also where a file's name ignores case."""
    return f"{path}-class.md" if inspect.isclass(value) else f"{path}.md"


def shown(output):
    data = output.get("data", {})
    if "image/png" in data:
        picture = data["image/png"].strip()
        return f'<img alt="A figure that the text describes" src="data:image/png;base64,{picture}">'
    if "text/latex" in data:
        return data["text/latex"]
    if output.get("name") == "stderr":
        raise RuntimeError(f"a tutorial printed a warning: {output['text']}")
    text = output.get("text") or data["text/plain"]
    # A terminal's line breaks are too wide for a phone, so labelled rows are left to the browser.
    text = re.sub(r"\n {16}(?=\S)", " ", text.rstrip())
    lines = []
    for line in text.split("\n"):
        if row := ROW.fullmatch(line):
            label, rest = html.escape(row[1].rstrip()), html.escape(row[2])
            lines.append(f'<span class="row"><b>{label}</b><span>{rest}</span></span>')
        else:
            lines.append(f'<span class="line">{html.escape(line) or " "}</span>')
    return f'<pre class="output">{"".join(lines)}</pre>'


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", ())


def cell_texts(cell):
    """A cell tagged "picture" only draws an illustration, so the site leaves its code out."""
    if cell.cell_type == "markdown":
        return [cell.source.replace(".ipynb)", ".md)")]
    code = [] if tagged(cell, "picture") else [f"```python\n{cell.source}\n```"]
    return [*code, *map(shown, cell.outputs)]


def executed(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        # Where the system has them, socket files keep the kernel off the network.
        local = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        client = nbclient.NotebookClient(
            notebook, km=AsyncKernelManager(**local), coalesce_streams=True
        )
        client.execute(cwd=folder, cleanup_kc=True, env=os.environ | {"TQDM_DISABLE": "1"})
    parts = []
    for is_answer, cells in itertools.groupby(notebook.cells, lambda cell: tagged(cell, "answer")):
        texts = [text for cell in cells for text in cell_texts(cell)]
        opening, closing = FOLDS
        parts += [opening, *texts, closing] if is_answer else texts
    return "\n\n".join([*parts, f"[Download this tutorial as a notebook.]({path.name})"])


def on_files(files, config):
    docs = Path(config.docs_dir)
    pages = {"index.md": front_page(docs.parent), **dict(api_pages(genstab))}
    for path in sorted(docs.glob("tutorials/*.ipynb")):
        pages[f"tutorials/{path.stem}.md"] = executed(path)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, page, **_):
    # In the repository the list of tutorials leads to notebooks, and on the site to their pages.
    is_list = page.file.src_uri == "tutorials/README.md"
    return markdown.replace(".ipynb)", ".md)") if is_list else markdown


def on_page_content(content, page, **_):
    """Browsers draw MathML themselves, so the site needs no script or font from elsewhere."""

    def mathml(match):
        display = "block" if match[1] == "div" else "inline"
        result = latex2mathml.converter.convert(html.unescape(match[2]), display=display)
        if "\\" in result:
            raise ValueError(f"{page.file.src_uri}: cannot convert {match[2]}")
        # The bar of a ket is no relation, and takes no space.
        return re.sub(r"<mo[^>]*>(\||&#x0007C;)</mo>", "<mi>|</mi>", result)

    def whole_flags(code):
        return re.sub(r"--[a-z-]+", r'<span class="flag">\g<0></span>', code[0])

    for mark, tag in FOLDS.items():
        content = content.replace(mark, tag)
    content = re.sub(r"<code>[^<]*</code>", whole_flags, content)
    return MATH.sub(mathml, content)
