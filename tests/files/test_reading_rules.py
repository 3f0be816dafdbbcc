import gzip
import io
import re
import zipfile

import pytest
from pytest import approx

from opinion_model import InputError, Scenario
from opinion_model.files.sources import Upload
from tests import outside_data
from tests.files import forms


def read(content, name="ties.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return Scenario.from_file(Upload(name, content), **options)


def hearing(scenario):
    """'ab' means that a listens to b."""
    return " ".join(sorted(listener + speaker for listener, speaker in forms.links_of(scenario)))


@outside_data.needed
@pytest.mark.parametrize("case", outside_data.cases("networks/expected.json"))
def test_published_networks(cli, case):
    outcome = cli(
        "predict --json --network",
        outside_data.FOLDER / "networks" / case["file"],
        *case["options"],
    )
    if "refused_naming" in case:
        assert (outcome.status, case["refused_naming"] in outcome.err) == (2, True)
        return
    figures = outcome.json
    assert [figures["agents"], figures["links"], len(figures["groups"])] == [
        case[x] for x in ("agents", "links", "groups")
    ]
    if "largest_influence" in case:
        assert max(figures["influence"].values()) == approx(case["largest_influence"], abs=1e-9)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a,b\nb,c", {}, "ab ba bc cb"),
        ("a,b\nb,c", {"direction": "listens"}, "ab bc"),
        ("a,b\nb,c", {"direction": "speaks"}, "ba cb"),
        ("speaker,listener\na,b\nb,c", {}, "ba cb"),
        ("listener,speaker\na,b\nb,c", {}, "ab bc"),
        ("ego,alter\na,b\nb,c", {"direction": "both"}, "ab ba bc cb"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected", {}, "ab bc cb"),
        ("Id,Weight,Target,Source\n0,1,b,a\n1,0,c,b", {"direction": "listens"}, "ab"),
        ("from,to,friend,advice\na,b,1,0\nb,c,0,1", {"relation": "advice"}, "bc cb"),
        ("Time,Your name,Friend 1,Friend 2\n9:00,a,b,c\n9:01,b,a,\n9:02,c,b,", {}, "ab ac ba cb"),
        ("1 2 3 4\n2 3\n3 4\n4", {"layout": "nominations"}, "12 13 14 23 34"),
        ("```csv\na,b\nb,c\n```", {}, "ab ba bc cb"),
        (",A,B,C\na,0,1,0\nb,0,0,1\nc,0,0,0", {}, "ab bc"),
        ("a,b\na,b\nb,a\nb,b", {}, "ab ba"),
        ('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2\n*Edges\n2 3', {}, "ab bc cb"),
        ('*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "helps"\n2 3', {"relation": "helps"}, "23"),
        ("dl n=3 format=edgelist1\nlabels embedded\ndata:\na b\nb c", {}, "ab bc"),
        ("dl n=3 format=nodelist1\nlabels embedded\ndata:\na b c\nc b", {}, "ab ac cb"),
        (
            "dl n=3 format=lowerhalf diagonal=absent\nlabels:\na,b,c\ndata:\n1\n0 1",
            {},
            "ab ba bc cb",
        ),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2", {}, "12 21 23 32"),
        ('{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":0,"target":1}]}', {}, "ab ba"),
        (
            "graph [ directed 1 node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] "
            "edge [ source 1 target 2 ] ]",
            {},
            "12",
        ),
    ],
)
def test_who_hears_whom(content, options, expected):
    assert hearing(read(content, **options)) == expected


def test_values_become_trust_only_when_asked():
    content = "source,target,weight\na,b,2\nb,a,2\nb,c,1\nb,c,3\nc,c,5\nc,d,0"
    plain, trusting = read(content), read(content, weights="weight")
    assert plain.ids == ("a", "b", "c", "d")
    assert set(plain.weight) == {1} and "unused" in plain.notes[0]
    assert forms.links_of(trusting) == {("a", "b"): 2, ("b", "a"): 2, ("b", "c"): 4, ("c", "b"): 4}
    assert trusting.self_weight.tolist() == [0, 0, 5, 0]


CLEAN = "speaker,listener,probability,weight\nZoë,12,0.5,1.5\n12,7,0.25,2\n7,Zoë,1,1\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Class survey, autumn\n\n" + CLEAN,
        ",,,,,\n" + "".join(f",{line},\n,,,,,\n" for line in CLEAN.splitlines()),
        CLEAN.replace(
            "speaker,listener,probability,weight", " Speaker , LISTENER,Probability , Weight"
        ),
        CLEAN.replace("0.5,", "50%,").replace("0.25", "25 %"),
        forms.workbook(
            [
                ["Survey"],
                [],
                ["speaker", "listener", "probability", "weight"],
                ["Zoë", 12.0, 0.5, 1.5],
                [12, 7, "25%", 2],
                [7.0, "Zoë", 1, 1],
            ]
        ),
    ],
    ids=range(13),
)
def test_files_as_people_save_them(content):
    expected = Scenario(
        [1 / 3, 2 / 3, 1],
        [(0, 1), (1, 2), (2, 0)],
        probability=[0.5, 0.25, 1],
        weight=[1.5, 2, 1],
        ids=["Zoë", 12, 7],
    )
    assert read(content, weights="weight") == expected


def test_whole_numbers_that_a_spreadsheet_stored_with_decimals():
    assert read("source,target\n1.0,2\n2.0,3.0") == read("source,target\n1,2\n2,3")
    assert read("source,target\n1.0,1.1\n1.1,2.0").ids == ("1.0", "1.1", "2.0")
    assert "'1.0', '1' are different" in read("source,target\n1.0,Ann\nAnn,1").notes[0]


def test_a_list_that_looks_directed_is_pointed_out():
    assert "looks directed" in read("from to\n10 20\n20 30").notes[0]


def test_names_that_only_look_alike_are_pointed_out():
    assert "are different agents" in read("source,target\nZoë,Ann\nAnn,Zoe\u0308").notes[0]


def test_a_missing_weight_in_a_graph_is_pointed_out():
    content = "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] edge [ source 1 target 2 ] "
    scenario = read(content + "edge [ source 2 target 3 weight 4 ] ]", weights="weight")
    assert set(scenario.weight) == {1, 4} and "1 edge without one" in scenario.notes[0]


def padded_workbook():
    file = io.BytesIO(forms.workbook([["a", "b"]]))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", b" " * 50_000_000)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("1 2 3 4\n2 3\n3 4\n4", "layout="),
        ("1 2 4 1082\n2 3 1 1083\n3 1 2 1084", "layout="),
        ("% bip unweighted\n1 1\n1 2\n2 1", "two-mode"),
        (b"a,b\xe9\nZo\xc3\xab,a", "`encoding`"),
        ("source,target,weight\na,b,1\nb,c,-2", "negative"),
        (",x,y,z\na,1,0,1\nb,0,1,1", "two-mode"),
        ("*Vertices 4 2\n*Edges\n1 3\n2 4", "two-mode"),
        ("source,target,friend,advice\na,b,1,0\nb,c,0,1", "relation="),
        (forms.workbook([["a", "b"], ["b", "c"]], Advice=[["a", "c"], ["c", "b"]]), "relation="),
        ("speaker,listener,probability\na,b,0.5\nb,a,1.5", "line 3"),
        ("source,target\na,b\nc,\n,d", "line"),
        ("*Vertices 2\n*Edges\n1 3", "line 3"),
        ("*Vertices 1000000000000\n*Edges\n1 2", "limit"),
        ("dl n=1000000000000\ndata:\n0", "limit"),
        (
            "%%MatrixMarket matrix coordinate real general\n1000000000000 1000000000000 1\n1 2 1",
            "limit",
        ),
        (lambda: gzip.compress(b"a,b\n" * 15_000_000), "limit"),
        (padded_workbook, "limit"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entit"),
        ("<graphml>" + "<graph>" * 5000 + "</graph>" * 5000 + "</graphml>", "nest"),
        ("graph [ " + "x [ " * 5000 + "] " * 5001, "nest"),
        ('{"nodes":' + "[" * 100_000, "nest"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals_name_the_file_and_the_cause(content, words):
    with pytest.raises(InputError, match=f"(?is)^ties.csv: .*{re.escape(words)}"):
        read(content() if callable(content) else content)


def test_nothing_in_a_file_is_evaluated(tmp_path):
    marker = tmp_path / "ran"
    content = f"a b {{'weight': open({str(marker)!r}, 'w')}}\nb c {{}}"
    with pytest.raises(InputError):
        read(content, weights="weight")
    assert not marker.exists()
