"""Networks that are already in memory: NetworkX graphs, matrices and DataFrames."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from opinion_model.basics.errors import InputError, quoted
from opinion_model.basics.limits import check_size
from opinion_model.files.networks.headings import end_columns
from opinion_model.files.networks.layouts import table_ties
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.ties import Record, Ties, graph_of, matrix_of, two_mode
from opinion_model.files.tables.frames import frame_table, has_named_rows


def graph_ties(graph: Any) -> Ties:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}.")
    one_way = graph.is_directed()
    nodes = [Record((str(node),), values) for node, values in graph.nodes(data=True)]
    edges = [Record((str(a), str(b)), values, one_way) for a, b, values in graph.edges(data=True)]
    return graph_of("a graph", nodes, edges)


def array_ties(matrix: Any, ids: Iterable[object] | None) -> Ties:
    if hasattr(matrix, "columns") and ids is None:
        return frame_ties(matrix, {"layout": "matrix"})
    try:
        entries = sparse.coo_array(matrix if sparse.issparse(matrix) else np.asarray(matrix))
        rows, columns = entries.shape
        values = entries.data.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"expected a square matrix of numbers, not {quoted(matrix)}.") from None
    if rows != columns:
        raise two_mode(f"the matrix has {rows:,} rows and {columns:,} columns")
    check_size(rows, len(values))
    names = list(map(str, range(rows) if ids is None else ids))
    if len(names) != rows:
        raise InputError(f"ids has {len(names):,} names for a matrix of {rows:,} agents.")
    ties = matrix_of("a matrix", names, entries.row, entries.col, values)
    for k in np.flatnonzero(np.isnan(values))[:1]:
        raise InputError(f"{ties.place(k)} is NaN. Write 0 for no tie.")
    return ties


def frame_ties(frame: Any, settings: Mapping[str, Any]) -> Ties:
    layout = settings.get("layout")
    alike = set(map(str, frame.index)) == set(map(str, frame.columns))
    if layout is None and alike and (len(frame) > 3 or has_named_rows(frame)):
        layout = "matrix"
    with_index = has_named_rows(frame) or (layout == "matrix" and alike)
    if end_columns(list(map(str, frame.columns))):
        with_index = False
    options = replace(Options.of(settings), layout=layout, header=True)
    return table_ties(frame_table(frame, with_index and not options.ends), options)
