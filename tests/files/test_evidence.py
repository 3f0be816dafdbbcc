"""A reading must fit the data; where none does, the message names the option that settles it."""

import io
import json

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, predict
from opinion_model.files.sources import Upload
from tests.files.test_reading_rules import hearing, read

CYCLE, PATH = "ab bc ca", "ab ba bc cb"
TRIANGLE = "ab ac ba bc ca cb"
NUMBERED = "12 13 21 23 31 32"
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="edge" attr.name="{}" attr.type="{}"/><graph edgedefault="undirected">
<node id="a"/><node id="b"/><node id="c"/>
<edge source="a" target="b"><data key="k">{}</data></edge>
<edge source="b" target="c"><data key="k">{}</data></edge></graph></graphml>"""
QUALTRICS = (
    "StartDate,ResponseId,Q1,Q2\nStart Date,Response ID,Your name,Whom do you ask for advice?\n"
    '"{""ImportId"":""startDate""}","{""ImportId"":""_recordId""}","{""ImportId"":""QID1""}",'
    '"{""ImportId"":""QID2""}"\n'
    "2026-01-05 10:00:00,R_1,a,b\n2026-01-05 10:01:00,R_2,b,c\n2026-01-05 10:02:00,R_3,c,a\n"
)
FORMS = (
    "Timestamp,Your name,Who do you listen to?\n"
    '1/5/2026 10:00:01,a,"b, c"\n1/5/2026 10:02:11,b,c\n1/5/2026 10:03:00,c,a\n'
)
WAVES = "wave,ego,alter\n1,a,b\n1,b,c\n1,c,a\n2,a,c\n2,c,b\n"
GRAPHOLOGY = {
    "options": {"type": "directed"},
    "nodes": [{"key": name} for name in "abc"],
    "edges": [{"source": a, "target": b} for a, b in CYCLE.split()],
}

READINGS = {
    "date first": ("2026-01-05,a,b\n2026-01-06,b,c\n2026-01-07,c,a", {}, TRIANGLE),
    "clock first": ("t,x,y\n10:00,a,b\n10:05,b,c\n10:07,c,a", {}, TRIANGLE),
    "epoch first": ("1385982020 1 2\n1385982040 2 3\n1385982060 3 1", {}, NUMBERED),
    "R's row numbers": ('"","V1","V2"\n"1","a","b"\n"2","b","c"', {}, PATH),
    "pandas' row numbers": (",0,1\n0,1,2\n1,2,3\n2,3,1\n3,1,2", {}, NUMBERED),
    "SIF": ("a pp b\nb pp c", {}, PATH),
    "SIF with several targets": ("a\tpp\tb\tc\nb\tpp\tc", {"name": "x.sif"}, TRIANGLE),
    "ends by heading": ("n,x,y\n0,a,b\n7,b,c", {"ends": "x,y"}, PATH),
    "ends by position": ("5 1 2\n6 2 3\n7 3 1", {"ends": "2,3"}, NUMBERED),
    "ends keep rows with 0": ("x,y,n\na,b,0\nb,c,2", {"ends": "x,y"}, PATH),
    "ends with values": ("x,y,n\na,b,0\nb,c,2", {"ends": "x,y", "relation": "n"}, "bc cb"),
    "a star": ("h a\nh b\nh c", {}, "ah bh ch ha hb hc"),
    "a weighted star": ("1 2 3\n1 3 1\n1 4 2\n1 5 2", {}, "12 13 14 15 21 31 41 51"),
    "a wave": (WAVES, {"where": "wave=2"}, "ac cb"),
    "Google Forms": (FORMS, {}, "ab ac bc ca"),
    "Qualtrics": (QUALTRICS, {}, CYCLE),
    "names in one cell": ("id,friends\na,b; c\nb,c\nc,a", {}, "ab ac bc ca"),
    "the id last": ("friend1,friend2,id\nb,c,a\nc,,b\na,,c", {}, "ab ac bc ca"),
    "headings on a # line": ("# weight,source,target\n1,a,b\n2,b,c", {}, PATH),
    "missing words": ("ego,alter\na,b\nb,NA\nc,NA", {"missing": "NA"}, "ab"),
    "missing numbers": (",a,b,c\na,0,1,0\nb,9,9,9\nc,1,0,0", {"missing": "9"}, "ab ca"),
    "negative missing": (",a,b,c\na,0,1,0\nb,-9,0,-9\nc,1,0,0", {"missing": "-9"}, "ab ca"),
    "SNAP": ("# Directed graph: x\na b\nb c\nc a", {}, CYCLE),
    "SNAP, mutual": ("# Undirected graph: x\na b\nb c", {}, PATH),
    "KONECT": ("% asym unweighted\r\n1 2\r\n2 3", {}, "12 23"),
    "KONECT with times": ("% asym positive\n1 2 1 0\n2 3 4 1200000000", {}, "12 23"),
    "bare arcs": ("*Arcs\n1 2\n2 3", {}, "12 23"),
    "graphology": (json.dumps(GRAPHOLOGY), {}, CYCLE),
    "Gephi in French": ("Source,Target,Type\na,b,Orienté\nb,c,Non orienté", {}, "ab bc cb"),
    "a distance of 0": (GRAPHML.format("distance", "double", 0, 2), {}, PATH),
    "a false flag": (GRAPHML.format("same_team", "boolean", "false", "true"), {}, PATH),
    "a time column": ("source,target,time\na,b,0\nb,c,20", {}, PATH),
    "style columns": ("source,target,EDGE_WIDTH,selected\na,b,2,false\nb,c,0,false", {}, PATH),
    "UCINET's numeric labels": (
        "dl n=3 labels embedded\ndata:\n3 1 2\n1 0 0 1\n2 1 0 0\n3 0 1 0",
        {},
        "12 23 31",
    ),
    "UCINET's label case": (
        "dl n=3 format=edgelist1\nlabels: a,b,c\nlabels embedded\ndata:\nA b\nB c\nc A",
        {},
        CYCLE,
    ),
    "SciPy's unsigned integers": (
        "%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 1\n1 2 1",
        {},
        "12",
    ),
}


@pytest.mark.parametrize("case", READINGS)
def test_readings(case):
    content, options, expected = READINGS[case]
    assert hearing(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("2026-01-05,a\n2026-01-06,b", {}, "ends="),
        ("a,x,p\nb,y,q\nc,z,r\nd,w,s", {"header": "no"}, "`ends`"),
        ("x,y\na,b", {"ends": "x,z"}, "unknown column for ends='z'"),
        (WAVES, {"where": "wave=3"}, "It holds '1', '2'"),
        (WAVES, {"where": "wvae=2"}, "did you mean 'wave'"),
        ("source,target,Type\na,b,Directed\nb,c,Sideways", {}, "'Sideways'"),
        ("source,target,weight\na,b,0\nb,c,0", {}, "no links"),
        ("% asym signed\n1 2 1\n2 3 -1", {}, "negative"),
        ("dl nr=2 nc=3\ndata:\n0 1 1\n1 0 0", {}, "two-mode"),
        ("source,target\na,#REF!\nb,c", {}, "#REF!"),
        ('{"nodes": ' + "[" * 200 + "]" * 200 + "}", {}, "nested"),
    ],
)
def test_refusals(content, options, words):
    with pytest.raises(InputError, match=words):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (",a,b,c\na,0,1,0\nb,9,9,9\nc,1,0,0", "--missing 9"),
        ("ego,alter\na,b\nb,NA", "--missing NA"),
        ("source,target,Type\na,b,zigzag\nb,c,zigzag", "'zigzag'"),
    ],
)
def test_doubts_are_voiced(content, words):
    assert words in read(content).notes[0]


@pytest.mark.parametrize(
    "content", [",a,b,c\na,0,1,9\nb,3,0,2\nc,1,0,0", "ego,alter\nNA,b\nb,NA", "a b\nb c"]
)
def test_clean_files_get_no_hint(content):
    assert "--missing" not in read(content).notes[0]


def with_agents(table, name="agents.csv", **options):
    table = table.encode() if isinstance(table, str) else table
    return read("ann bob\nbob cy", agents=Upload(name, table), **options)


def test_agents_are_matched_on_the_column_that_holds_the_networks_ids():
    scenario = with_agents("id,name,opinion\n1,cy,1/3\n2,ann,1\n3,bob,0")
    assert scenario.opinions == approx([1, 0, 1 / 3]) and not scenario.made_up


def test_agents_without_ids_go_by_row_with_a_note():
    scenario = with_agents("opinion,listen\n3,0.1\n1,0.2\n2,0.3")
    assert list(scenario.opinions) == [3, 1, 2] and "order" in scenario.notes[1]


def test_stata():
    file = io.BytesIO()
    frame = pd.DataFrame({"id": ["cy", "ann", "bob"], "opinion": [0.25, 0.5, 1.0]})
    frame.to_stata(file, write_index=False)
    assert list(with_agents(file.getvalue(), "agents.dta").opinions) == [0.5, 1, 0.25]


@pytest.mark.parametrize(("cell", "words"), [("=1/2", "formula"), ("#DIV/0!", "#DIV/0!")])
def test_workbook_cells_without_a_value_are_refused(cell, words):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["id", "opinion"], ["ann", 1], ["bob", cell], ["cy", 0]):
        book.active.append(row)
    book.save(file)
    with pytest.raises(InputError, match=words):
        with_agents(file.getvalue(), "agents.xlsx")


def test_group_boxes_are_no_agents():
    content = """<graphml><graph edgedefault="directed">
    <node id="box"><graph edgedefault="directed"><node id="a"/><node id="b"/></graph></node>
    <edge source="a" target="b"/></graph></graphml>"""
    assert read(content).ids == ("a", "b")


def test_gexf_gives_the_latest_value():
    content = """<gexf><graph mode="dynamic"><attributes class="node">
    <attribute id="0" title="opinion" type="float"/></attributes><nodes>
    <node id="a"><attvalues><attvalue for="0" value="0.9" start="10"/>
    <attvalue for="0" value="0.1" start="2" end="10"/></attvalues></node>
    <node id="b"><attvalues><attvalue for="0" value="0"/></attvalues></node></nodes>
    <edges><edge source="a" target="b"/></edges></graph></gexf>"""
    assert list(read(content).opinions) == [0.9, 0]


def test_a_pajek_vector_belongs_to_its_own_network():
    networks = [
        f'*Network {name}\n*Vertices 2\n1 "{name}1"\n2 "{name}2"\n*Edges\n1 2\n'
        f"*Vector opinion\n*Vertices 2\n{values}\n"
        for name, values in (("x", "1\n2"), ("y", "7\n8"))
    ]
    assert [list(read("".join(networks), relation=x).opinions) for x in "xy"] == [[1, 2], [7, 8]]


def test_an_ampersand_in_gml_stays():
    content = 'graph [ node [ id 1 label "x&notes" ] node [ id 2 label "a&amp;b" ] '
    assert read(content + "edge [ source 1 target 2 ] ]").ids == ("x&notes", "a&b")


def test_exported_graphml_has_no_control_characters(tmp_path):
    Scenario([0, 1], [(0, 1)], ids=["a\x07", "b"]).export_graphml(tmp_path / "x.graphml")
    assert list(nx.read_graphml(tmp_path / "x.graphml")) == ["a\\x07", "b"]


def test_encoding_is_not_advised_for_scenario_files(write):
    scenario = Scenario.load(write("x.toml", 'preset = "ring"\nname = "Zoë"'.encode("cp1252")))
    assert scenario.name == "Zoë" and "--encoding" not in scenario.notes[0]


def test_opinions_are_said_to_be_made_up_until_some_are_given(tmp_path):
    scenario = read("a b\nb c").with_settings(listen=0.2)
    scenario.save(tmp_path / "x.toml")
    prediction = predict(Scenario.load(tmp_path / "x.toml"))
    assert "made up" in str(prediction) and "--agents" in prediction.notes["opinions"]
    assert "made up" not in str(predict(scenario.with_settings(opinions=[1, 2, 3])))
    assert "made up" not in str(predict("chain"))


def test_a_zero_diagonal_is_pointed_out():
    matrix = ",a,b\na,0,1\nb,1,0"
    assert "--self-weight 0" in read(matrix, weights="weight").notes[0]
    assert "--self-weight" not in read(matrix, weights="weight", self_weight=0).notes[0]
