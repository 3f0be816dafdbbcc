import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from opinion_model import InputError, Scenario, predict
from opinion_model.advice.levers import with_edits
from opinion_model.api.scenario import public
from opinion_model.app.lessons import built_in_lessons, teachers_lessons
from opinion_model.app.player import Player
from opinion_model.app.workspace import Workspace


def test_the_first_releases_lessons_still_open():
    views = [
        x.view for x in teachers_lessons(Path(__file__).parents[1] / "samples/version-1/lessons")
    ]
    assert [view["answer"] for view in views] == ["0.459", "0.053", "65.6%", "0.041", "0.252", "2"]
    assert not any(
        "{" in view[stage] for view in views for stage in ("guess", "run", "compare", "explain")
    )


@pytest.mark.parametrize("number", range(8, 12))
def test_each_puzzle_is_unsolved_at_first_and_solved_by_the_adviser(number):
    lesson = built_in_lessons()[number - 1]
    start, puzzle = lesson.scenarios["main"], lesson.view["puzzle"]
    assert lesson.standing(start)["puzzle"]["solved"] is False
    solved = public(with_edits(start, *puzzle["advised"]))
    assert lesson.standing(solved)["puzzle"]["solved"] is True
    prediction, (side, bar) = predict(solved), puzzle["aim"].split()
    figure = prediction.sd if puzzle["figure"] == "typical miss" else prediction.average_opinion
    assert (figure > float(bar)) == (side == "above")
    for cheat in (solved.with_settings(listen=1), with_edits(solved, {"tie": ["2", "8"]})):
        assert lesson.standing(cheat) == {"part": None, "puzzle": None}


def test_still_opinions_are_not_said_to_fluctuate():
    scenario = built_in_lessons()[11].scenarios["both"]
    player, parts = Player(Workspace(scenario, 0).job, 0), []
    while not player.chunk:
        parts.append(player.frames(300))
    places, moves = (np.concatenate([x[key] for x in parts]) for key in ("places", "moves"))
    said = re.search(r"since step (\d+)\. Only the ties of (\d+)", parts[-1]["end"]["sentence"])
    since, restless = map(int, said.groups())
    assert np.ptp(places[since:], axis=0).max() < 0.002 < np.ptp(places[since // 2 :], axis=0).max()
    assert restless == len(set(scenario.listeners[moves[moves[:, 0] > 1900, 1]]))


def test_an_answer_has_its_own_unit():
    assert [built_in_lessons()[k].view["answer_unit"] for k in (0, 4)] == ["euros", "people"]


def test_a_puzzle_that_the_adviser_cannot_solve_is_refused(tmp_path):
    teachers_lessons(tmp_path)
    path = min(tmp_path.glob("*puzzle*"))
    path.write_text(path.read_text("utf-8").replace("reach = 62.5", "reach = 90"), "utf-8")
    with pytest.raises(InputError, match="may have no solution"):
        teachers_lessons(tmp_path)


def test_no_lesson_has_a_typed_number_other_than_an_agents_name(tmp_path):
    teachers_lessons(tmp_path)
    for path in tmp_path.iterdir():
        texts = [x for x in tomllib.loads(path.read_text("utf-8")).values() if isinstance(x, str)]
        assert not re.findall(
            r"\d", re.sub(r"\{.*?\}|(?i:person|leader|member) \d+", "", " ".join(texts))
        )


def test_a_teachers_change_is_followed_by_the_numbers(tmp_path):
    teachers_lessons(tmp_path)
    first = min(tmp_path.iterdir())
    changed = first.read_text("utf-8").replace('"The club"', '"The club"\nleader_listen = 0.01')
    first.write_text(changed, "utf-8")
    mean = predict(Scenario.preset("chain", leader_listen=0.01, opinions=range(10, 101, 3))).mean
    assert (
        teachers_lessons(tmp_path)[0].view["answer"]
        == f"{mean:.1f}"
        != built_in_lessons()[0].view["answer"]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{main.mean}", "{main.maen}", "did you mean 'mean'"),
        ("{main.mean}", "{mian.mean}", "did you mean 'main'"),
        ("influence[6]", "influence[66]", "'66'"),
        ("explain =", "explian =", "did you mean 'explain'"),
        ('"play", "runs"', '"play", "rnus"', "did you mean 'runs'"),
        ("{ run = [", "{ rnu = [", "did you mean 'run'"),
        ("{ run = [", "{ guess = [", "the guess comes before any control"),
        ('["play", "runs"]', '"play"', "controls must give stages a list"),
        ('stage = "explain"', "stage = 3", "stage"),
        ('ask = "Why does the club not end at its plain average?"', "ask = 3", "a text called ask"),
        ('preset = "chain"', 'preset = "chain"\nconfidence = 9', "no closed form"),
    ],
)
def test_a_mistake_names_the_lesson(tmp_path, old, new, words):
    teachers_lessons(tmp_path)
    first = min(tmp_path.iterdir())
    first.write_text(first.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"{first.name}: .*{words}"):
        teachers_lessons(tmp_path)
