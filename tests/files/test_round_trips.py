import contextlib
import gzip
import io
from unittest.mock import patch

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from opinion_model import InputError, Scenario
from opinion_model.basics.limits import Limits, limited_to
from opinion_model.files.sources import Upload
from opinion_model.files.tables import bulk, delimited
from tests.files import forms


def read(name, content, **options):
    return Scenario.from_file(Upload(name, content), **options)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", forms.FORMS)
def test_a_network_reads_back_from_every_form(name, directed):
    for seed in range(12):
        graph = forms.random_graph(seed, directed)
        content = forms.FORMS[name](graph)
        if name in forms.NUMBERED:
            graph = nx.relabel_nodes(graph, {node: str(k + 1) for k, node in enumerate(graph)})
        expected = forms.links_of_graph(graph)
        assert forms.links_of(read(name, content)) == dict.fromkeys(expected, 1), seed
        if forms.has_weights(name):
            assert forms.links_of(read(name, content, weights="weight")) == expected, seed


@pytest.mark.parametrize("name", forms.FORMS)
def test_content_decides_and_gzip_goes_around_anything(name):
    content = forms.FORMS[name](forms.random_graph(0, directed=True))
    assert read("data.dat", content) == read(name, content)
    if not name.endswith(".gz"):
        assert read("data.gz", gzip.compress(content)) == read(name, content)


@pytest.mark.parametrize("data", [True, False, ["weight"]])
def test_networkx_edge_lists(data):
    for seed in range(12):
        graph, file = forms.random_graph(seed, False, range(100, 120)), io.BytesIO()
        nx.write_edgelist(graph, file, data=data)
        scenario = read(
            "a.edges", b"# made by NetworkX\n" + file.getvalue(), weights="weight" if data else None
        )
        expected = forms.links_of_graph(graph)
        assert forms.links_of(scenario) == (expected if data else dict.fromkeys(expected, 1))


@pytest.mark.parametrize("directed", [False, True])
def test_objects_in_memory(directed):
    graph = forms.random_graph(1, directed)
    matrix, (header, *rows) = nx.to_numpy_array(graph), forms.edge_rows(graph)
    for scenario in (
        Scenario.from_networkx(graph, weights="weight"),
        Scenario.from_matrix(matrix, graph, weights="weight"),
        Scenario.from_matrix(sparse.csr_array(matrix), graph, weights="weight"),
        Scenario.from_frame(nx.to_pandas_adjacency(graph), weights="weight"),
        Scenario.from_frame(pd.DataFrame(rows, columns=header), weights="weight"),
    ):
        assert forms.links_of(scenario) == forms.links_of_graph(graph)


NAME = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), min_size=1, max_size=6
)


@given(st.lists(NAME.map(lambda text: f"x{text}y"), min_size=4, max_size=9, unique=True))
def test_any_name_survives(names):
    graph = forms.random_graph(0, True, names)
    for name in ("edges.csv", "edges.tsv", "matrix.csv", "a.graphml", "a.gml", "a.json"):
        assert set(read(name, forms.FORMS[name](graph)).ids) == set(graph), name


DAMAGE = st.tuples(
    st.floats(0, 1),
    st.sampled_from([0, 1, 1, 5, 10**6]),
    st.binary(max_size=2)
    | st.sampled_from(
        [
            x.encode()
            for x in (
                '"',
                "\n",
                ",",
                " ",
                "-1",
                "9" * 30,
                "nan",
                "1e999",
                "[",
                "]",
                "{",
                "<",
                "*",
                ":",
                "null",
            )
        ]
    ),
)


@pytest.mark.parametrize("name", forms.FORMS)
@settings(max_examples=100)
@given(damages=st.lists(DAMAGE, min_size=1, max_size=3), weights=st.sampled_from([None, "weight"]))
def test_a_damaged_file_never_gives_a_traceback(name, damages, weights):
    content = _CONTENT[name]
    for place, lost, inserted in damages:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + lost :]
    with limited_to(Limits(agents=10_000)), contextlib.suppress(InputError):
        scenario = read(name, content, weights=weights)
        assert np.isfinite(scenario.weight).all() and scenario.notes


_CONTENT = {name: write(forms.random_graph(3, True)) for name, write in forms.FORMS.items()}


CELL = st.sampled_from(
    [
        "",
        " ",
        "a",
        " a ",
        '"a"',
        '"a b"',
        '"a,b"',
        '""',
        'x"y',
        "Zoë",
        "a\xa0b",
        "12345678",
        "123456789",
        "z" * 200,
    ]
)


@settings(max_examples=300)
@given(
    st.lists(st.lists(CELL, max_size=4), min_size=1, max_size=6),
    st.sampled_from(",\t "),
    st.sampled_from(["", " {}", " {'weight': 2.5}"]),
)
def test_the_quick_way_through_large_files_reads_what_the_general_one_does(rows, delimiter, data):
    text = "".join(delimiter.join(row) + data + "\n" for row in [["p", "q"], *rows])

    def outcome(threshold):
        with patch.object(delimited, "_BULK", threshold), patch.object(bulk, "_BLOCK", 250):
            try:
                table = delimited.read_delimited(text, None)
            except InputError as error:
                return str(error)
        return [table.row(k) for k in range(table.height)], table.lines.tolist(), table.had_gaps

    assert outcome(0) == outcome(10**9)


@pytest.mark.parametrize("data", [False, True])
def test_a_large_edge_list_takes_the_quick_way(data):
    graph, file = (
        nx.relabel_nodes(nx.gnm_random_graph(3000, 12_000, seed=1), "n{}".format),
        io.BytesIO(),
    )
    nx.set_edge_attributes(graph, {edge: 1 + k / 4 for k, edge in enumerate(graph.edges)}, "weight")
    nx.write_edgelist(graph, file, data=data or ["weight"])
    with patch.object(delimited, "_blocks", pytest.fail), patch.object(bulk, "_BLOCK", 50_000):
        assert forms.links_of(
            read("a.txt", file.getvalue(), weights="weight")
        ) == forms.links_of_graph(graph)
