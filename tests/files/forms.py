"""One network written in every form, by NetworkX, SciPy and openpyxl wherever they can."""

import csv
import gzip
import io
import json

import networkx as nx
import numpy as np
import openpyxl
from scipy.io import mmwrite
from scipy.sparse import coo_array

NAMES = [
    "Ann",
    "Bo Li",
    "007",
    "NA",
    "Null",
    "#1",
    "Zoë",
    "O'Neil",
    "Smith, J.",
    "=cmd",
    "x;y",
    "Søren",
]


def random_graph(seed, directed, names=NAMES):
    """Connected, with weights that any format can hold. A directed one is never symmetric."""
    rng = np.random.default_rng(seed)
    nodes = [str(name) for name in rng.permutation(names)[: rng.integers(4, 10)]]
    graph = nx.cycle_graph(nodes, nx.DiGraph if directed else nx.Graph)
    for _ in nodes:
        first, second = (nodes[k] for k in rng.choice(len(nodes), 2, replace=False))
        if (first, second) != (nodes[1], nodes[0]):
            graph.add_edge(first, second)
    for *_, values in graph.edges(data=True):
        values["weight"] = int(rng.integers(1, 40)) / 4
    return graph


def links_of_graph(graph):
    """{(listener, speaker): weight}."""
    return {(a, b): weight for a, b, weight in graph.to_directed().edges(data="weight")}


def links_of(scenario):
    columns = zip(scenario.listeners, scenario.speakers, scenario.weight, strict=True)
    return {(scenario.ids[a], scenario.ids[b]): weight for a, b, weight in columns}


def delimited(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def workbook(rows, **more_sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, content in {"Sheet": rows, **more_sheets}.items():
        sheet = book[title] if title in book else book.create_sheet(title)
        for row in content:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(file)
    return file.getvalue()


def edge_rows(graph):
    header = ["ego", "alter"] if graph.is_directed() else ["source", "target"]
    return [[*header, "weight"], *map(list, graph.edges(data="weight"))]


def matrix_rows(graph):
    rows = nx.to_numpy_array(graph).tolist()
    return [["", *graph], *([name, *row] for name, row in zip(graph, rows, strict=True))]


def nomination_rows(graph):
    width = max(len(graph[name]) for name in graph) + 1
    rows = [[name, *graph[name], *[""] * (width - len(graph[name]))] for name in graph]
    return [["id", *(f"Nomination{k + 1}" for k in range(width))], *rows]


def _written(write):
    def form(graph):
        file = io.BytesIO()
        write(graph, file)
        return file.getvalue()

    return form


def _numbers(graph):
    return {name: k + 1 for k, name in enumerate(graph)}


def _matrix_text(graph):
    return "\n".join(" ".join(map(str, row)) for row in nx.to_numpy_array(graph).tolist())


def _edge_text(graph):
    number = _numbers(graph)
    return "\n".join(f"{number[a]} {number[b]} {x}" for a, b, x in graph.edges(data="weight"))


def _list_text(graph):
    number = _numbers(graph)
    return "\n".join(" ".join(str(number[x]) for x in (name, *graph[name])) for name in graph)


def _pajek(graph, section, body):
    vertices = "\n".join(f'{k} "{name}" 0.1 0.2 0.5' for name, k in _numbers(graph).items())
    return f"% a comment\n*Vertices {len(graph)}\n{vertices}\n*{section}\n{body}\n".encode()


def _dl(graph, form, body):
    labels = "\n".join(f'"{name}"' for name in graph)
    return f"DL N={len(graph)}\nFORMAT = {form}\nLABELS:\n{labels}\nDATA:\n{body}\n".encode()


def _kind(graph):
    return "Arcs" if graph.is_directed() else "Edges"


TABLES = {
    "csv": delimited,
    "tsv": lambda rows: delimited(rows, "\t"),
    "txt": lambda rows: delimited(rows, " "),
    "xlsx": workbook,
    "csv.gz": lambda rows: gzip.compress(delimited(rows), mtime=0),
}
LAYOUTS = {"edges": edge_rows, "matrix": matrix_rows, "nominations": nomination_rows}
NAMED = {
    **{
        f"{layout}.{suffix}": lambda graph, rows=rows, write=write: write(rows(graph))
        for layout, rows in LAYOUTS.items()
        for suffix, write in TABLES.items()
    },
    "a.graphml": _written(nx.write_graphml_xml),
    "a.gexf": _written(nx.write_gexf),
    "a.gml": _written(nx.write_gml),
    "a.json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")).encode(),
    "edges.json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")).encode(),
    "networkx.net": _written(nx.write_pajek),
    "pairs.net": lambda graph: _pajek(graph, _kind(graph), _edge_text(graph)),
    "list.net": lambda graph: _pajek(graph, _kind(graph) + "list", _list_text(graph)),
    "matrix.net": lambda graph: _pajek(graph, "Matrix", _matrix_text(graph)),
    "full.dl": lambda graph: _dl(graph, "FULLMATRIX", _matrix_text(graph)),
    "pairs.dl": lambda graph: _dl(graph, "EDGELIST1", _edge_text(graph.to_directed())),
    "list.dl": lambda graph: _dl(graph, "NODELIST1", _list_text(graph)),
}
# These number their agents from 1.
NUMBERED = {
    "sparse.mtx": _written(lambda graph, file: mmwrite(file, coo_array(nx.to_numpy_array(graph)))),
    "dense.mtx": _written(lambda graph, file: mmwrite(file, nx.to_numpy_array(graph))),
    "bare-matrix.txt": lambda graph: _matrix_text(graph).encode(),
}
FORMS = NAMED | NUMBERED


def has_weights(name):
    return not name.startswith(("nominations", "list"))
