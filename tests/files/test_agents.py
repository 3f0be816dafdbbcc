import io

import networkx as nx
import pandas as pd
import pytest

from opinion_model import InputError, Scenario, predict
from opinion_model.files.sources import Upload
from tests import outside_data

TIES = Upload("ties.csv", b"source,target\nAnn,Bob\nBob,Cem\n")


def with_agents(table, **options):
    return Scenario.from_file(TIES, agents=Upload("agents.csv", table.encode()), **options)


def test_every_column_goes_to_the_agent_it_names():
    scenario = with_agents(
        "ID;Opinion;Listen;Role;Stubbornness;Self Weight;Confidence\n"
        "Cem;3,5;10%;follower;0;1;2\nAnn;-1;0,2;Leader;1;2;0,5\nBob;2;1;follower;0,5;3;inf\n"
    )
    assert scenario.opinions.tolist() == [-1, 2, 3.5]
    assert scenario.probability.tolist() == [0.2, 1, 1, 0.1]
    assert scenario.leaders.tolist() == [True, False, False]
    assert scenario.stubbornness.tolist() == [1, 0.5, 0]
    assert scenario.self_weight.tolist() == [2, 3, 1]
    assert scenario.confidence.tolist() == [0.5, float("inf"), 2]


def test_categories_map_to_numbers():
    table = "id,party\nAnn,left\nBob,right\nCem,left"
    assert with_agents(
        table, opinion_column="party", opinion_map="left=0,right=1"
    ).opinions.tolist() == [0, 1, 0]
    with pytest.raises(InputError, match="right"):
        with_agents(table, opinion_column="party", opinion_map="left=0")


@outside_data.needed
def test_political_books_in_one_command(cli):
    folder = outside_data.FOLDER / "networks"
    files = (
        "--network",
        folder / "political-books-edges.csv",
        "--agents",
        folder / "political-books-nodes.csv",
    )
    figures = cli(
        "predict --json --opinion-column political_ideology",
        "--opinion-map liberal=0,neutral=0.5,conservative=1",
        *files,
    ).json
    books = pd.read_csv(files[-1])
    opinions = books["political_ideology"].map({"liberal": 0, "neutral": 0.5, "conservative": 1})
    assert figures["mean"] == pytest.approx(
        opinions @ books["Id"].astype(str).map(figures["influence"])
    )


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,opinion\nAnn,0\nBbo,1\nCem,1", "'Bbo'.*did you mean 'Bob'"),
        ("id,opinion\nAnn,0\nBob,\nCem,1", "Bob.*no opinion"),
        ("id,opinion\nAnn,0\nCem,1", "Bob"),
        ("id,opinion\nAnn,0\nBob,1\nCem,1\nAnn,1", "Ann"),
        ("id,opinion\nAnn,0\nBob,NaN\nCem,1", "Bob"),
        ("id,opinion,listen\nAnn,0,1\nBob,1,50\nCem,1,1", "50"),
        ("id,opinion,role\nAnn,0,boss\nBob,1,follower\nCem,1,follower", "boss"),
        ("id,age\nAnn,20\nBob,21\nCem,22", "opinion_column"),
    ],
)
def test_nothing_is_filled_in_silently(table, words):
    with pytest.raises(InputError, match=f"^agents.csv: .*{words}"):
        predict(with_agents(table))


def test_accents_match_however_they_are_composed():
    ties, table = Upload("ties.csv", "Zoë,Bob".encode()), "id,opinion\nZoe\u0308,3\nBob,4".encode()
    assert Scenario.from_file(ties, agents=Upload("agents.csv", table)).opinions.tolist() == [3, 4]


def test_agents_without_ties_can_be_added():
    scenario = with_agents("id,opinion\nAnn,0\nBob,1\nCem,2\nDee,3", unmatched="add")
    assert (scenario.ids[-1], scenario.opinions[-1]) == ("Dee", 3)


@pytest.mark.parametrize("write", [nx.write_graphml_xml, nx.write_gexf, nx.write_gml, None])
def test_node_attributes(write):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 0.25, "b": 0.5, "c": 2.0}, "score")
    nx.set_node_attributes(graph, {"a": "leader", "b": "follower", "c": "follower"}, "role")
    if write:
        write(graph, file := io.BytesIO())
        scenario = Scenario.from_file(Upload("graph", file.getvalue()), opinion_column="score")
    else:
        scenario = Scenario.from_networkx(graph, opinion_column="score")
    assert (scenario.opinions.tolist(), scenario.leaders.tolist()) == (
        [0.25, 0.5, 2],
        [True, False, False],
    )


def test_a_dataframe_of_agents():
    frame = pd.DataFrame({"id": ["Cem", "Bob", "Ann"], "opinion": [3, 2, 1]})
    assert Scenario.from_file(TIES, agents=frame).opinions.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "nodes",
    [
        "# index, name, opinion\n0,Kim,0.1\n1,Lou,0.5\n2,Max,0.6",
        '# index, id, opinion, _pos\n0,2,0.1,"[1, 2]"\n1,0,0.5,"[2, 3]"\n2,1,0.6,"[3, 4]"',
        "# index, id, opinion\n0,2,0.6\n1,0,0.1\n2,1,0.5",
    ],
)
def test_a_node_tables_headings_may_stand_in_a_comment(nodes):
    ties = Upload("edges.csv", b"# source, target\n0,1\n1,2")
    scenario = Scenario.from_file(ties, agents=Upload("nodes.csv", nodes.encode()))
    assert list(scenario.opinions) == [0.1, 0.5, 0.6]
