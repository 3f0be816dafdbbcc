"""The agents' other columns: what they hold, the groups that they make, and what is saved."""

import networkx as nx
import numpy as np
import pytest

from opinion_model import InputError, Scenario
from opinion_model.building.agent_columns import using_columns
from opinion_model.core.columns import column_of, groups_of

TIES = "source,target\na,b\nb,c\nc,d\nd,a\ne,f\n"
PEOPLE = """id,opinion,party,age,voted,member,email
c,0.3,Red,30,Yes,true,c@example.org
a,0.1,Blue,,No,false,a@example.org
b,0.2,Red,41.5,Yes,true,b@example.org
d,0.4,,30,No,true,d@example.org
e,0.5,=Green,30,No,false,e@example.org
f,0.6,Blue,NA,No,false,f@example.org
"""


@pytest.fixture
def survey(write):
    return Scenario.from_file(write("ties.csv", TIES), agents=write("people.csv", PEOPLE))


def members(scenario, column):
    groups = groups_of(scenario, column).items()
    return {name: "".join(scenario.ids[k] for k in group) for name, group in groups}


def test_karate_has_zacharys_clubs():
    karate, known = Scenario.preset("karate"), nx.karate_club_graph().nodes
    assert column_of(karate, "club").tolist() == [known[int(x)]["club"] for x in karate.ids]
    assert members(karate, "role")["leader"] == "033"


@pytest.mark.parametrize("generator", ["stochastic-blocks", "rivals"])
def test_blocks_are_numbered_like_agents(generator):
    blocks = Scenario.generate(generator, blocks=[2, 3, 1])
    assert members(blocks, "block") == {"1": "12", "2": "345", "3": "6"}


def test_cells_stay_as_the_table_has_them(survey):
    assert members(survey, "party") == {"=Green": "e", "Blue": "af", "Red": "bc"}
    assert members(survey, "Voted") == {"No": "adef", "Yes": "bc"}
    assert members(survey, "age") == {"30": "cde", "41.5": "b"}
    assert column_of(survey, "member").tolist() == [False, True, True, True, False, False]


def test_spaces_that_look_alike_make_one_group(write):
    table = write("p.csv", "id,opinion,team\na,0,Red team\nb,1,Red\u00a0team\nc,1,Red  team\n")
    scenario = Scenario.from_file(write("t.csv", "source,target\na,b\nb,c\n"), agents=table)
    assert members(scenario, "team") == {"Red team": "abc"}


def test_columns_follow_agents_who_come_and_go(survey):
    smaller = survey.with_settings(largest_component=True)
    assert members(smaller, "party") == {"Blue": "a", "Red": "bc"}
    larger = survey.with_settings(edits=[{"add": "z"}])
    assert members(larger, "party") == members(survey, "party")
    assert np.isnan(column_of(larger, "age")[-1])


def test_only_columns_in_use_are_saved(survey, tmp_path):
    using_columns(survey, ["party", "age", "member"]).save(tmp_path / "s.toml")
    assert "example.org" not in (tmp_path / "s.toml").read_text()
    again = Scenario.load(tmp_path / "s.toml")
    assert again == survey
    for column in ("party", "age", "member"):
        assert members(again, column) == members(survey, column)
    with pytest.raises(InputError, match="unknown column 'email'"):
        column_of(again, "email")


def test_a_column_that_makes_no_groups_is_refused():
    with pytest.raises(InputError, match="'id' has 60 different values"):
        groups_of(Scenario.generate("ring", size=60), "id")
    with pytest.raises(InputError, match="did you mean 'club'"):
        groups_of(Scenario.preset("karate"), "clubs")
