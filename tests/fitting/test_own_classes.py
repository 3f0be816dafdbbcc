"""An agent class is fitted to answers that NumPy made by the same rule."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from opinion_model import Dial, Follower, InputError, Leader, Scenario, fit
from opinion_model.cli import main
from opinion_model.engines import class_code
from opinion_model.engines.dynamics import Dynamics
from opinion_model.fitting import forecasts
from opinion_model.fitting.dial_ranges import usual_range, value_at
from opinion_model.fitting.figure import fit_figure
from opinion_model.fitting.reading import read_panel
from opinion_model.fitting.simulated import ClassModel, Simulator, judged
from tests.fitting.studies import study
from tests.own_classes import Drift

RECOIL = f"{Path(__file__).parents[2] / 'examples' / 'recoil.py'}:Recoil"
RING = Scenario.generate("ring", size=20, neighbours=4)


class Plain(Leader, Follower):
    def listen(self):
        super().listen()


class Probe(Leader, Follower):
    """Its moves tell what it was shown."""

    lag = 1

    def listen(self):
        everybody = [agent.opinion for agent in self.model.population]
        near = sum(link.speaker.opinion for link in self.links)
        self.next_opinion = max(everybody) + near + self.first_opinion * self.model.steps
        for _ in range(self.lag):
            self.next_opinion += 1


class NotCompiled(Leader, Follower):
    share = Dial(0.5, 0, 1)

    def listen(self):
        near = {link.speaker.name: link.speaker.opinion for link in self.links}
        gap = np.array(list(near.values())).mean() - self.opinion
        self.next_opinion = self.opinion + gap / (1 / self.share)


def answers(step, groups, rounds, seed, size=20):
    """``step(opinions, round, rng)`` takes and gives an array of (groups, people)."""
    rng = np.random.default_rng(seed)
    opinions = [rng.random((groups, size))]
    for when in range(1, rounds):
        opinions.append(step(opinions[-1], when, rng))
    when, group, person = np.indices(np.shape(opinions)).reshape(3, -1)
    columns = {"group": group, "id": np.array(RING.ids)[person], "round": when + 1}
    return pd.DataFrame({**columns, "opinion": np.ravel(opinions)})


def neighbours(opinions):
    return np.stack([np.roll(opinions, shift, axis=1) for shift in (-2, -1, 1, 2)])


def recoiling(reach, push, listen):
    def step(opinions, _, rng):
        gaps = neighbours(opinions) - opinions
        heard = rng.random(gaps.shape) < listen
        moves = heard * np.where(abs(gaps) < reach, gaps, -push * gaps)
        return np.clip(opinions + moves.sum(axis=0) / (1 + heard.sum(axis=0)), 0, 1)

    return step


def assert_recovered(estimate, truth, widest):
    """Within four standard errors, and these are small."""
    low, high = estimate["interval"]
    assert abs(estimate["value"] - truth) <= high - low <= widest


def test_the_examples_dials_are_recovered_and_saved(tmp_path, capsys):
    answers(recoiling(0.45, 0.3, 0.7), 12, 3, 1).to_csv(tmp_path / "answers.csv", index=False)
    RING.save(tmp_path / "ring.toml")
    files = [str(tmp_path / name) for name in ("answers.csv", "ring.toml")]
    options = ["--free", "reach", "--free", "push", "--listen", "0.7", "--json"]
    assert main(["fit", *files, "--agent-class", RECOIL, *options, "--out", str(tmp_path)]) == 0
    result = json.loads(capsys.readouterr().out)
    assert_recovered(result["estimates"]["reach"], 0.45, 0.1)
    assert_recovered(result["estimates"]["push"], 0.3, 0.25)
    assert result["models"][0]["name"] == "Recoil" and result["pull"] is None
    notes = " ".join(result["notes"])
    assert "afresh" in notes and "reach from 0 to 30" in notes and "listen at 0.7" in notes
    values = {name: x["value"] for name, x in result["estimates"].items()}
    assert json.loads((tmp_path / "fit.json").read_text())["agent_class"]["dials"] == values
    saved = Scenario.load(tmp_path / "scenario.toml")
    assert {name: x[0] for name, x in saved.dials.items()} == values
    assert "recoil.py" not in (tmp_path / "fit.json").read_text()


def test_a_class_that_changes_nothing_fits_as_the_built_in_rule_does():
    table = study(RING, 30, 3, 2, listen=0.35)
    ours, exact = fit(table, RING, agent_class=Plain), fit(table, RING)
    low, high = exact.estimates["listen"]["interval"]
    assert low < ours.estimates["listen"]["value"] < high
    # A draw's part in a move's score varies by less than the move does.
    error = exact.rmse / (ours.moves * ours.agent_class["draws"]) ** 0.5
    assert ours.score == approx(exact.score, abs=4 * error)
    unmoved = [x.checks["unmoved"]["predicted"] for x in (ours, exact)]
    assert unmoved[0] == approx(unmoved[1], abs=4 * (high - low) / 2)
    assert "afresh" not in " ".join(ours.notes) and "agent_class" not in exact.to_dict()


@pytest.mark.parametrize("scale", ["sd", "log"])
def test_the_class_sees_its_own_group_those_who_answered_and_their_units(scale):
    table = answers(lambda x, _, rng: 50 * rng.random(x.shape), 3, 4, 3)
    table = table[(table.group > 0) | (table["round"] > 1)].sample(frac=0.8, random_state=0)
    panel = read_panel(table, RING, {}, scale, 0)
    moves = panel.moves
    model = ClassModel(Simulator(panel, Dynamics.of(Probe), 0), moves, [], lambda: None)
    made = (moves.before + model.forecast(())[:, forecasts.LOWEST]) * moves.scale
    table["opinion"] = np.log(table.opinion) if scale == "log" else table.opinion
    for person, when, opinion in zip(moves.person, moves.when + 1, made, strict=True):
        group = table[table.group == int(panel.groups[panel.group[person]])]
        now = group[group["round"] == when].set_index("id").opinion
        place = RING.index(panel.ids[person])
        near = sum(now.get(RING.ids[(place + k) % 20], 0) for k in (-2, -1, 1, 2))
        first = group[group.id == panel.ids[person]].sort_values("round").opinion.iloc[0]
        step = when + 1 - group["round"].min()
        assert opinion == approx(now.max() + near + first * step + 1)


def test_a_dial_that_counts_goes_by_whole_steps():
    def step(x, when, _):
        return x.max(axis=1, keepdims=True) + neighbours(x).sum(axis=0) + x * when + 7

    result = fit(answers(step, 2, 2, 4), RING, agent_class=Probe, free="lag")
    assert result.estimates["lag"] == {"value": 7, "interval": [7, 7]}
    assert result.checks["listen_by_round"]["rounds"] == []
    assert result.checks["band"]["share"] == 1 and "Listening" not in str(result)
    assert "Listening" not in str([ax.get_title("left") for ax in fit_figure(result).axes])


def test_dials_that_are_not_free_are_as_set_or_as_in_a_column(tmp_path):
    goals = np.linspace(-2, 2, 20)
    pd.DataFrame({"id": RING.ids, "goal": goals}).to_csv(tmp_path / "agents.csv", index=False)
    table = answers(lambda x, *_: x + 0.3 * (goals - x), 3, 3, 5)
    result = fit(table, RING, agents=tmp_path / "agents.csv", agent_class=Drift, free="pull")
    assert result.dials["pull"] == approx(0.3, abs=1e-3)
    assert result.scenario.dials["goal"] == approx(goals)
    table = answers(lambda x, *_: x + 0.3 * (-4 - x), 3, 3, 5)
    result = fit(table, RING, agent_class=Drift, free="goal", dials={"pull": 0.3})
    assert result.dials["goal"] == approx(-4, abs=0.01)


def test_a_class_that_is_not_compiled_and_fails_at_an_end_of_the_range():
    table = answers(lambda x, *_: x + 0.3 * (neighbours(x).mean(axis=0) - x), 1, 2, 6)
    result = fit(table, RING, agent_class=NotCompiled, free="share")
    assert result.dials["share"] == approx(0.3, abs=1e-3)
    assert result.agent_class["engine"] == "mesa"
    assert any("share = 0" in note and "ZeroDivisionError" in note for note in result.notes)


def test_a_class_made_for_other_units_is_warned_of():
    table = answers(recoiling(0.45, 0.3, 0.5), 1, 2, 7).eval("opinion = 100 * opinion")
    notes = fit(table, RING, agent_class=RECOIL, free="push").notes
    assert any("Recoil gives opinions from" in note and "own units" in note for note in notes)


def test_an_unknown_dial_lists_the_known_ones():
    with pytest.raises(InputError, match=r"did you mean 'push'.*'reach', 'push', 'listen'"):
        fit(study(RING, 1, 2, 0), RING, agent_class=RECOIL, free="psuh")


def test_scores_from_draws_have_no_bias():
    """For X = ±1 and y = 1 the CRPS is 1 − ½, and (E X − y)² is 1. Here are all sets of three."""
    draws = 2.0 * np.indices((2, 2, 2)).reshape(3, -1).T - 1
    out = judged(draws, np.zeros(8), np.ones(8)).mean(axis=0)
    assert (out[forecasts.SCORE], out[forecasts.SQUARED_ERROR]) == approx((0.5, 1))


def size_of_world(agent):
    return len(agent.model.population)


def test_groups_share_a_model_only_if_the_class_cannot_notice():
    class Indirect(Follower):
        def listen(self):
            self.next_opinion = size_of_world(self)

    shared = [class_code.keeps_to_neighbours([x]) for x in (Drift, Probe, Indirect)]
    assert shared == [True, False, False]


@pytest.mark.parametrize(
    ("dial", "slider", "searched"),
    [
        (Dial(0.3), (0, 1), (0, 30)),
        (Dial(2.0), (0, 10), (0, 200)),
        (Dial(0.0), (-1, 1), (-100, 100)),
        (Dial(0.5, 0.1, 0.7), (0.1, 0.7), (0.1, 0.7)),
        (Dial(-1.0, high=0), (-5, 0), (-100, 0)),
    ],
)
def test_ranges_of_dials(dial, slider, searched):
    assert usual_range(dial, False) == slider
    assert [value_at(dial, False, place) for place in (0, 1)] == approx(searched)


def test_dials_that_make_up_for_each_other_get_no_value():
    class Product(Leader, Follower):
        care = Dial(0.5, 0, 1)
        haste = Dial(0.5, 0, 1)

        def listen(self):
            self.next_opinion = self.opinion * (1 - self.care * self.haste)

    table = answers(lambda x, _, rng: 0.7 * x + rng.normal(0, 0.02, x.shape), 10, 2, 8)
    result = fit(table, RING, agent_class=Product, free="care,haste")
    assert [x["value"] for x in result.estimates.values()] == [None, None]
    assert result.estimates["care"]["interval"] == approx([0.3, 1], abs=0.1)
    assert any("cannot tell care and haste apart" in note for note in result.notes)
