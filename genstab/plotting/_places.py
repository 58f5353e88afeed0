"""Where to draw each qubit."""

from __future__ import annotations

import math
import re

import networkx as nx
import numpy as np

from genstab.algebra._table import Array
from genstab.verdict.analysis._report import Report

_MOST_SPRINGS = 300  # qubits up to which the quadratic layout is quick
_CELL = r"q?\((-?\d{1,6}), ?(-?\d{1,6})\)"


def places_of(report: Report) -> Array:
    """[qubit, (x, y)], with neighbours about 1 apart. Rows and columns are kept upright."""
    for names in (str(dict(report.details).get("placement", "")).split(), report.labels):
        cells = [match.groups() for name in names if (match := re.fullmatch(_CELL, name))]
        if len(set(cells)) == len(names) == report.qubits:
            return np.array(cells, dtype=float)[:, ::-1] * (1, -1)
    pairs = np.array([link.qubits for link in report.links], dtype=int).reshape(-1, 2)
    if report.claim != "gme" and (np.ptp(pairs, axis=1) <= 4).all():
        # Link tests may skip a few qubits of a line, which is still best drawn as one.
        pairs = np.column_stack([np.arange(report.qubits - 1), np.arange(1, report.qubits)])
    return _layout(report.qubits, pairs)


def _layout(num_qubits: int, pairs: Array) -> Array:
    """A place for each qubit, with neighbours about 1 apart."""
    graph = nx.empty_graph(num_qubits)
    graph.add_edges_from(pairs.tolist())
    places = np.zeros((num_qubits, 2))
    if max(degree for _, degree in graph.degree) <= 2:
        parts = [graph.subgraph(part) for part in nx.connected_components(graph)]
        ends = [min(part, key=lambda q: (graph.degree[q], q)) for part in parts]
        order = [qubit for end in ends for qubit in nx.dfs_preorder_nodes(graph, end)]
        steps = np.arange(num_qubits)
        if len(pairs) == num_qubits and len(parts) == 1:
            turn = np.exp(2j * np.pi * steps / num_qubits) / (2 * np.sin(np.pi / num_qubits))
            places[order] = np.column_stack([turn.imag, turn.real])
        else:  # a chain winds to and fro
            width = max(12, math.ceil(math.sqrt(2 * num_qubits)))
            row, column = np.divmod(steps, width)
            places[order] = np.column_stack([np.where(row % 2, width - 1 - column, column), -row])
        return places
    found = nx.spectral_layout(graph)
    if num_qubits <= _MOST_SPRINGS:
        # From a circle, springs tend to settle in a twist. The nudge parts qubits that coincide.
        nudge = np.random.default_rng(0).normal(0, 0.01, (num_qubits, 2))
        found = nx.kamada_kawai_layout(graph, pos={q: found[q] + nudge[q] for q in graph})
    places = np.array([found[qubit] for qubit in range(num_qubits)])
    places = places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long side lies flat
    step = np.median(np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1))
    return np.asarray(places / max(min(step, np.ptp(places) / math.sqrt(num_qubits)), 1e-3))
