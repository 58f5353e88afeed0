"""The figure of a state: its starting pairs, and its layers of gates."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.gates._exact import indices
from genstab.plotting._figure import (
    FONT,
    PAGE_WIDTH,
    Destination,
    add_axes,
    finished,
    literal,
    new_figure,
    wrapped,
)
from genstab.plotting._places import NODE, Layout, graph_layout, grid_layout
from genstab.states._state import State, families_of, flagged_of, operations_of
from genstab.verdict.analysis._sentences import labels
from genstab.verdict.analysis._wording_phrases import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Layers: TypeAlias = list[list[cirq.Operation]]

# Colour-blind readers can tell these apart. A deeper circuit gets a colour bar instead.
_LAYER_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_SINGLET, _FLAG = "0.82", "#F0E442"
_KEY_WIDTH, _LONGEST_GATE = 1.9, 16


def plot_state(state: State, path: Destination = None) -> Figure:
    """Draw a state's qubits, the singlets that it starts from, and its gates by layer.

    Gates on one qubit are not drawn. A state from `on_graph` has the layers that it was built in;
    in any other, each gate is in the earliest layer that it can be in. A post-selected state is
    drawn as its whole circuit, with the flags.

    Args:
        state: What to draw.
        path: A file to save the picture to, in the format that its suffix names.

    Returns:
        A Matplotlib figure.

    Raises:
        GenstabError: If this is no state, or the file cannot be written.

    >>> import genstab as gs
    >>> figure = gs.plotting.plot_state(gs.states.chain(6))
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['singlet', 'layer 1: SWAP**0.5']
    """
    from matplotlib.collections import LineCollection

    if not isinstance(state, State):
        raise GenstabError(f"a {type(state).__name__} is not a state; pass a genstab.State")
    heading = f"{state.name}, {counted(state.num_qubits, 'qubit')}"
    checks: Mapping[int, int] = {}
    if flagged := flagged_of(state):
        state, checks = flagged.whole, flagged.checks
        heading += f" and {counted(len(checks), 'flag')} (yellow)"
    names, (singlets, layers) = labels(state), _singlets_and_layers(state)
    layout = grid_layout(names, len(names)) or graph_layout(names, list(state.graph.edges))
    inches = layout.inches_to_fit(PAGE_WIDTH - _KEY_WIDTH, 5.0)
    width, height = inches * layout.span
    page = max(width, 1.5) + _KEY_WIDTH
    title = wrapped([heading], page)
    body = max(height, 0.4 + 0.18 * min(len(layers), len(_LAYER_COLOURS)))
    figure = new_figure(page, body + 0.15 + 0.17 * len(title), arranged=False)
    figure.suptitle(
        "\n".join(title), fontsize=FONT + 1, parse_math=False, y=1 - 0.08 / figure.get_figheight()
    )
    axes = add_axes(figure, (page - _KEY_WIDTH - width) / 2, (body - height) / 2, width, height)
    layout.frame(axes)
    diameter = 72 * NODE * inches
    pairs = [layout.line(*pair) for pair in singlets]
    axes.add_collection(
        LineCollection(pairs, colors=_SINGLET, linewidths=1.3 * diameter, capstyle="round")
    )
    _draw_gates(axes, layout, layers, inches)
    x, y = layout.places.T
    fills = [_FLAG if qubit in checks else "white" for qubit in range(len(names))]
    axes.scatter(x, y, diameter**2, fills, edgecolors="0.2", linewidths=1.4 * inches, zorder=3)
    layout.write_names(axes, inches, ["black"] * len(names))
    _draw_key(figure, bool(singlets), layers, page - _KEY_WIDTH, body)
    return finished(figure, path)


def _singlets_and_layers(state: State) -> tuple[list[tuple[int, ...]], Layers]:
    waiting = {qubit for qubit, family in enumerate(families_of(state)) if family == "XX"}
    stated = defaultdict(list)
    for number, layer in enumerate(state._layers):
        for pair in layer:
            stated[frozenset(pair)].append(number)
    singlets, layers, free = [], defaultdict(list), [0] * state.num_qubits
    for operation in operations_of(state):
        if len(qubits := indices(operation)) < 2:
            continue
        if (
            qubits[0] in waiting
        ):  # A qubit's first two-qubit gate is the one that makes its singlet.
            waiting.remove(qubits[0])
            singlets.append(qubits)
            continue
        earliest = max(free[qubit] for qubit in qubits)
        number = next((n for n in stated[frozenset(qubits)] if n >= earliest), earliest)
        layers[number].append(operation)
        for qubit in qubits:
            free[qubit] = number + 1
    return singlets, [layers[number] for number in sorted(layers)]


def _colours(count: int) -> Sequence[Any]:
    import matplotlib as mpl

    if count <= len(_LAYER_COLOURS):
        return _LAYER_COLOURS[:count]
    return list(mpl.colormaps["viridis"](np.linspace(0, 0.9, count)))


def _draw_gates(axes: Axes, layout: Layout, layers: Layers, inches: float) -> None:
    """Gates on the same two qubits lie side by side."""
    from matplotlib.collections import LineCollection

    gates = [
        (pair, colour)
        for layer, colour in zip(layers, _colours(len(layers)), strict=True)
        for operation in layer
        for pair in itertools.pairwise(sorted(indices(operation)))
    ]
    repeats, drawn = Counter(pair for pair, _ in gates), Counter[tuple[int, int]]()
    gap = min(0.14, 0.9 * NODE / max(repeats.values(), default=1))
    lines = []
    for pair, _ in gates:
        lines.append(layout.line(*pair, aside=gap * (drawn[pair] - (repeats[pair] - 1) / 2)))
        drawn[pair] += 1
    colours = [colour for _, colour in gates]
    axes.add_collection(
        LineCollection(lines, colors=colours, linewidths=max(0.4, 50 * gap * inches))
    )


def _draw_key(figure: Figure, has_singlets: bool, layers: Layers, left: float, top: float) -> None:
    import matplotlib as mpl
    from matplotlib.lines import Line2D

    marks = [Line2D([], [], color=_SINGLET, linewidth=7, label="singlet")] if has_singlets else []
    colours = _colours(len(layers))
    if len(layers) > len(_LAYER_COLOURS):
        scale = mpl.colors.Normalize(0.5, len(layers) + 0.5)
        key = mpl.cm.ScalarMappable(scale, mpl.colors.ListedColormap(colours))
        bar = add_axes(figure, left + 0.2, top / 2 - 0.3, _KEY_WIDTH - 0.5, 0.08)
        ticks = mpl.ticker.MaxNLocator(5, integer=True)
        figure.colorbar(key, bar, location="bottom", label="layer", ticks=ticks)
    else:
        for number, (layer, colour) in enumerate(zip(layers, colours, strict=True), 1):
            marks.append(
                Line2D([], [], color=colour, linewidth=3, label=_layer_name(number, layer))
            )
    if marks:
        place = {"bbox_to_anchor": (left, top / 2), "bbox_transform": figure.dpi_scale_trans}
        figure.legend(handles=marks, loc="center left", fontsize=FONT, frameon=False, **place)


def _layer_name(number: int, layer: Sequence[cirq.Operation]) -> str:
    name, *others = {str(operation.gate) for operation in layer}
    if others or len(name) > _LONGEST_GATE or not name.isprintable():
        return f"layer {number}"
    return f"layer {number}: {literal(name)}"
