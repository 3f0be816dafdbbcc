"""The dials of an agent class, as data on a scenario."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from opinion_model import InputError, Scenario, predict, predict_steps
from opinion_model.app.links import query_of, scenario_of_query

NAN = np.nan


@pytest.fixture
def parted(write):
    return Scenario.from_file(write("ties.csv", "from,to\nx,y\na,b\nb,c\n"))


def by_id(scenario, name):
    return {k: x for k, x in zip(scenario.ids, scenario.dials[name], strict=True) if x == x}


def test_setting_one_dial_or_agent_keeps_the_others(parted):
    first = parted.with_settings(dials={"pull": 0.2, "goal": [1, 2, None, 4, 5]})
    second = first.with_settings(dials={"pull": {"b": 0.9}}).with_settings(listen=0.1)
    assert by_id(second, "pull") == {"x": 0.2, "y": 0.2, "a": 0.2, "b": 0.9, "c": 0.2}
    assert_array_equal(second.dials["goal"], [1, 2, NAN, 4, 5])
    assert len({parted, first, first.with_settings(dials={"pull": 0.3})}) == 3
    assert first.with_settings(dials={"pull": None, "goal": None}) == parted


def test_dials_follow_their_agents_through_edits_files_and_links(parted, tmp_path):
    dials = {"pull": 0.2, "goal": [1, 2, 3, 4, 5], "Reach": {"c": 7}}
    edits = [{"remove": "a"}, {"add": "new"}]
    edited = parted.with_settings(dials=dials).with_settings(largest_component=True, edits=edits)
    assert by_id(edited, "pull") == {"b": 0.2, "c": 0.2, "new": 0.2}
    assert (by_id(edited, "goal"), by_id(edited, "Reach")) == ({"b": 4, "c": 5}, {"c": 7})
    for scenario in (edited, Scenario.preset("karate", dials="pull=0.2,goal=1e-7")):
        scenario.save(tmp_path / "a.toml")
        assert Scenario.load(tmp_path / "a.toml") == scenario
        assert scenario_of_query(query_of(scenario), Scenario.preset("chain")) == scenario


@pytest.mark.parametrize(
    ("dials", "words"),
    [
        ("pull", "pull=0.2|push=0.2"),
        ("pull=much", "must be a number"),
        ({"pull": NAN}, "must be a number"),
        (["pull=1", "pull=0"], "set twice"),
        ({"pull": [1, 2]}, "one number per agent"),
        ({"pull": {"z": 1}}, "no agent is called 'z'"),
        ({"a b": 1}, "name of a dial"),
    ],
)
def test_bad_dials(parted, dials, words):
    with pytest.raises(InputError, match=words):
        parted.with_settings(dials=dials)


def test_dials_need_a_class(cli):
    assert "--agent-class" in cli("run --set pull=0.2").err
    assert "use --listen" in cli("predict --set listen=0.2").err


def test_a_table_that_gives_nothing_is_still_refused(parted, write, cli):
    table = write("people.csv", "id,view\nx,1\ny,2\na,3\nb,4\nc,5\n")
    with pytest.raises(InputError, match="`opinion_column` one of 'view'"):
        predict(parted.with_settings(agents=table))
    with pytest.raises(InputError, match="`opinion_column` one of 'view'"):
        predict_steps(parted.with_settings(agents=table), 1)
    assert "'view'" in cli("run --network", table.with_name("ties.csv"), "--agents", table).err
