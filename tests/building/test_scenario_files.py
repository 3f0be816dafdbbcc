import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Results, Scenario, Sweep, replay, simulate, sweep
from opinion_model.app.links import scenario_of_query
from tests.random_scenarios import KINDS, random_scenario

VERSION_1 = Path(__file__).parents[1] / "samples" / "version-1"
TEXT = 'format_version = 1\npreset = "ring"\nname = "Café"\nleader_listen = 0.25\n'


@pytest.mark.parametrize("kind", KINDS)
def test_any_scenario_survives_saving(kind, tmp_path):
    for seed in range(5):
        scenario = random_scenario(kind, seed).with_settings(seed=seed, tolerance=1e-4)
        scenario.save(tmp_path / "saved.toml")
        loaded = Scenario.load(tmp_path / "saved.toml")
        assert (loaded, loaded.seed) == (scenario, seed)


def test_a_large_network_survives_saving(tmp_path):
    size = 12_000
    links = np.column_stack([np.arange(size - 1), np.arange(1, size)])
    scenario = Scenario(np.arange(size) / 7, links, ids=[f"é{k}" for k in range(size)])
    scenario.save(tmp_path / "large.toml")
    assert (tmp_path / "large.npz").exists()
    assert Scenario.load(tmp_path / "large.toml") == scenario


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        *(TEXT.replace("\n", ending) for ending in ("\r", "\r\n")),
        TEXT.replace("leader_listen = 0.25", 'Leader-Listen = "25%"'),
    ],
    ids=range(6),
)
def test_scenarios_as_people_save_them(write, content):
    loaded = Scenario.load(write("class.toml", content))
    assert (loaded, loaded.name) == (Scenario.preset("ring", leader_listen=0.25), "Café")


def test_paths_count_from_the_scenario_file(write):
    write("ties.csv", "a,b\nb,c\n")
    assert Scenario.load(write("class.toml", 'network = "ties.csv"\nlisten = 0.1')).ids == (
        "a",
        "b",
        "c",
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TEXT + "lisen = 1", "did you mean 'listen'"),
        (TEXT + "listen = 0,5", "line 5"),
        (TEXT + "opinions = nan", "opinions"),
        (TEXT.replace("= 1", "= 2"), "Upgrade"),
        ("x = " + "[" * 5000, "nested"),
        ("[agents]\nopinion = [0, 1]\n[links]\nspeaker = [0]\nlistener = [5]", "'5'"),
    ],
    ids=range(6),
)
def test_bad_scenarios(write, content, words):
    with pytest.raises(InputError, match=f"class.toml: .*{words}"):
        Scenario.load(write("class.toml", content))


def test_notes_do_not_give_away_folders(write):
    scenario = Scenario.from_file(write("ties.csv", "a,b\nb,c\n"))
    assert scenario.notes[0].startswith("Read ties.csv as")


def own_network():
    links = [(0, 1), (1, 0), (1, 2)]
    dials = {
        "probability": [0.2, 0.4, 0.6],
        "weight": [1, 2, 3],
        "stubbornness": [0, 0, 0],
        "self_weight": [1, 2, 1],
    }
    return Scenario(
        [0, 0.5, 1], links, ids=["Ann", "Bo", "Zoë"], leaders=[True, False, False], **dials
    )


def test_version_1_scenarios_open():
    assert Scenario.load(VERSION_1 / "tables.toml") == own_network()
    assert Scenario.load(VERSION_1 / "arrays.toml") == own_network()
    edits = [{"add": "new"}, {"tie": ["new", "1"]}, {"set": "6", "opinion": 0.9}]
    edited = Scenario.preset("ring", follower_listen=0.4, edits=edits)
    assert Scenario.load(VERSION_1 / "settings.toml") == edited
    assert scenario_of_query((VERSION_1 / "link.txt").read_text().strip(), own_network()) == edited


def test_version_1_result_folders_open_and_replay():
    results = Results.load(VERSION_1 / "run")
    assert results.values == approx(simulate(own_network(), 5, 7).values, abs=1e-13)
    assert replay(VERSION_1 / "run", 4).matches
    saved = Sweep.load(VERSION_1 / "sweep")
    assert saved.to_frame()["value"].tolist() == approx(
        sweep("chain", {"listen": [0.2, 0.8]}, 3, 7).to_frame()["value"].tolist(), abs=1e-13
    )
    assert replay(VERSION_1 / "sweep", 2, point=1).matches


def test_a_version_1_folder_is_recognised_by_its_command(tmp_path):
    folder = shutil.copytree(VERSION_1 / "sweep", tmp_path / "sweep")
    assert sweep("chain", {"listen": [0.2, 0.8]}, 3, out=folder).seed == 7
