"""Runs of a set length."""

import numpy as np
import pytest
from pytest import approx

from opinion_model import OpinionModel, Results, Scenario, predict_steps, replay, simulate, sweep
from tests.own_classes import Drift, drifted

RULES = ["average", "copy", "median", "pairs"]


@pytest.mark.parametrize("more", [{}, {"confidence": 0.4}], ids=["open", "bounded"])
@pytest.mark.parametrize("rule", RULES)
def test_both_engines_stop_at_that_step_and_say_who_has_converged(rule, more):
    scenario = Scenario.generate("complete", size=6, rule=rule, **more)
    free = simulate(scenario, 8, 1)
    steps = int(np.median(free.steps))
    fixed, in_mesa = (simulate(scenario, 8, 1, steps=steps, engine=x) for x in ("batch", "mesa"))
    assert fixed.to_frame().equals(in_mesa.to_frame())
    assert (fixed.steps == steps).all()
    assert fixed.converged.tolist() == (free.converged & (free.steps <= steps)).tolist()
    longest = int(free.steps.argmax())
    assert fixed.values[longest] == approx(free.trajectory(longest).opinions[steps].mean())
    assert (fixed.mean, fixed.sd) == approx((fixed.values.mean(), fixed.values.std(ddof=1)))


def test_a_run_that_starts_agreed_takes_its_steps_too():
    results = simulate(Scenario.preset("chain", opinions=0.5), 8, 1, steps=4)
    assert results.converged.all() and len(results.trajectory().steps) == 5
    model = OpinionModel(opinions=0.5, steps=4)
    model.run_model()
    assert model.steps == 4


@pytest.mark.parametrize("rule", ["average", "copy", "pairs"])
def test_the_theory_is_that_of_the_step(rule):
    scenario = Scenario.preset("chain", rule=rule, opinions="leaders")
    results = simulate(scenario, 4000, 1, steps=2)
    expected = results.prediction.average_opinion
    assert expected == approx(predict_steps(scenario, 2).means[2].mean())
    assert abs(results.mean - expected) < 4 * results.sd / np.sqrt(4000)
    assert "at step 2" in results.verdict and "disagree" not in results.verdict
    assert results.prediction.mean is None


def test_folders_keep_the_length(cli, tmp_path):
    made = cli("run zealots --steps 7 --runs 20 --seed 1 --json --out", tmp_path / "run").json
    assert (made["fluctuating"], made["time_average"], made["mean_steps"]) == (0, None, 7)
    assert Results.load(tmp_path / "run").to_dict() == made
    assert (
        "another steps"
        in cli("run zealots --steps 8 --runs 20 --seed 1 --out", tmp_path / "run").err
    )
    row = sweep("zealots", {"seed": [1]}, 20, steps=7, out=tmp_path / "sweep").rows[0]
    assert (row["mean"], row["converged"]) == (made["mean"], made["converged"])
    assert row["predicted_mean"] == made["prediction"]["average_opinion"]
    for folder in tmp_path.iterdir():
        again = replay(folder, 3)
        assert (again.matches, again.steps) == (True, 7)


def test_a_class_reports_its_last_mean_beside_the_exact_one():
    results = simulate("chain", 2, 1, agent_class=Drift, steps=3)
    assert results.mean == approx(drifted(results.scenario.opinions, 3).mean())
    assert results.prediction.average_opinion == approx(results.mean)


@pytest.mark.parametrize("other", ["--max-steps", "--burn-in"])
@pytest.mark.parametrize("command", ["run", "sweep --vary listen=0.5"])
def test_one_length_at_a_time(cli, command, other):
    assert "Leave out --max-steps" in cli(command, "--steps 5", other, "3").err


@pytest.mark.parametrize("preset", ["chain", "repulsion"])
def test_a_report_of_set_steps_does_not_speak_of_converging(preset, cli):
    report = cli("run --runs 2 --seed 1 --steps 10 --engine mesa", preset).out
    assert report.count("exactly 10 steps") == 1
    assert "onverged" not in report.partition("2 runs, seed 1")[2]


@pytest.mark.parametrize("options", ["--noise 0.1", "--listen 1e-30"])
def test_no_report_names_a_wait_that_no_run_has(options, cli):
    report = cli("run repulsion --runs 1 --seed 1 --max-steps 6 --engine mesa", options).out
    assert "has moved for" not in report and "4,611" not in report
