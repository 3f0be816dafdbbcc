import numpy as np
import pytest
from pytest import approx

from opinion_model import InputError, Scenario, predict, simulate
from opinion_model.building.presets import PRESETS
from opinion_model.core.ending import ending_of
from opinion_model.engines.driver import trace
from opinion_model.engines.vectorised.engine import VectorisedEngine
from tests import known_answers
from tests.random_scenarios import KINDS, random_scenario

both_engines = pytest.mark.parametrize("engine", ["batch", "mesa"])


def assert_same_runs(scenario, runs, **options):
    compiled, agents = (simulate(scenario, runs, 5, engine=x, **options) for x in ("batch", "mesa"))
    assert np.array_equal(compiled.steps, agents.steps)
    assert np.array_equal(compiled.converged, agents.converged)
    assert compiled.values == approx(agents.values, abs=1e-12, rel=0)
    assert compiled.agent_means == (agents.agent_means and approx(agents.agent_means, abs=1e-12))


@pytest.mark.parametrize("kind", KINDS)
def test_both_engines_make_the_same_runs(kind):
    for seed in range(12):
        assert_same_runs(random_scenario(kind, seed), 3, max_steps=400)


@pytest.mark.parametrize("name", PRESETS)
def test_both_engines_agree_on_the_presets(name):
    assert_same_runs(name, 2)


@pytest.mark.parametrize("name", ["chain", "zealots"])
def test_workers_and_chunks_change_nothing(name):
    whole = simulate(name, 70, 2, workers=1, chunk_size=70)
    for workers, chunk_size in ((2, 1), (3, 9), (2, None)):
        pieces = simulate(name, 70, 2, workers=workers, chunk_size=chunk_size)
        assert pieces.to_frame().equals(whole.to_frame())
        assert pieces.agent_variances == whole.agent_variances


@pytest.mark.parametrize(
    "scenario", [Scenario.preset("chain"), Scenario.preset("karate"), random_scenario("one-way", 1)]
)
def test_runs_have_the_predicted_mean_and_variance(scenario):
    values, prediction = simulate(scenario, 40_000, 1).values, predict(scenario)
    squares = (values - prediction.mean) ** 2
    assert abs(values.mean() - prediction.mean) < 4 * prediction.sd / 200
    assert abs(squares.mean() - prediction.variance) < 4 * squares.std() / 200


def test_time_averages_have_the_predicted_means_and_variances():
    prediction, batches = predict("zealots"), [simulate("zealots", 16, seed) for seed in range(25)]
    for figure in ("agent_means", "agent_variances"):
        found = np.array([list(getattr(batch, figure).values()) for batch in batches])
        error = found.std(axis=0, ddof=1) / 5
        assert (abs(found.mean(axis=0) - prediction.array(figure)) <= 5 * error + 1e-9).all()


@both_engines
def test_a_fluctuating_run_is_never_called_converged(engine):
    results = simulate("zealots", 2, 1, engine=engine, max_steps=300, burn_in=100)
    assert results.fluctuating.all() and not results.converged.any()
    assert results.mean is None
    assert results.values[1] == approx(results.trajectory(1).opinions[101:].mean(), abs=1e-12)
    assert "burn-in of 100" in results.notes[0]


@both_engines
@pytest.mark.parametrize(("scenario", "influence"), known_answers.DEGROOT)
def test_degroot(engine, scenario, influence):
    value = simulate(scenario, 1, 0, engine=engine).values[0]
    assert value == approx(influence @ scenario.opinions, abs=1e-6 * scenario.spread)


@both_engines
def test_two_who_swap_never_settle(engine):
    assert not simulate(known_answers.SWAPPING, 1, 0, engine=engine).converged[0]


@both_engines
def test_friedkin_johnsen(engine):
    results = simulate(known_answers.FRIEDKIN_JOHNSEN, 1, 0, engine=engine)
    assert results.converged[0]
    assert list(results.agent_means.values()) == approx(
        known_answers.FRIEDKIN_JOHNSEN_END, abs=5e-5
    )


@both_engines
@pytest.mark.parametrize(("size", "confidence", "clusters"), known_answers.HEGSELMANN_KRAUSE)
def test_hegselmann_krause(engine, size, confidence, clusters):
    scenario = Scenario.preset("bounded-confidence", size=size, confidence=confidence)
    (found,) = simulate(scenario, 1, 0, engine=engine).clusters
    assert len(found) == clusters
    assert sum(cluster.size for cluster in found) == size


@both_engines
def test_a_silent_step_does_not_end_a_bounded_run(engine):
    links = [(0, 1), (1, 0), (1, 2), (2, 1)]
    results = simulate(
        Scenario([0, 0.1, 1], links, listen=0.01, confidence=0.2), 3, 1, engine=engine
    )
    assert [[cluster.size for cluster in run] for run in results.clusters] == [[2, 1]] * 3


def test_polarisation_is_1_for_two_equal_camps_at_the_ends():
    scenario = Scenario.generate("complete", opinions="camps", confidence=0.5)
    assert simulate(scenario, 1, 0).polarisation[0] == approx(1)


def test_separate_groups_each_settle():
    scenario = Scenario([0, 1, 10, 14], [(0, 1), (1, 0), (2, 3), (3, 2)], listen=1)
    results = simulate(scenario, 2, 0)
    assert results.converged.all()
    assert list(results.agent_means.values()) == [0.5, 0.5, 12, 12]


@both_engines
@pytest.mark.parametrize("scenario", [Scenario([0.3]), Scenario.preset("chain", opinions=0.3)])
def test_agreement_from_the_start(engine, scenario):
    results = simulate(scenario, 2, 0, engine=engine)
    assert (results.steps.tolist(), results.values.tolist()) == ([0, 0], [0.3, 0.3])


def test_opinions_near_a_billion_give_the_same_run():
    near_zero = Scenario.preset("chain", opinions=np.arange(31) / 1024)
    far = simulate(near_zero.with_settings(opinions=near_zero.opinions + 1e9), 5, 1)
    assert np.array_equal(far.steps, simulate(near_zero, 5, 1).steps)


def test_unfinished_runs_are_left_out_and_said_to_be():
    results = simulate("chain", 200, 1, max_steps=700)
    assert 0 < results.converged.sum() < 200
    assert results.mean == approx(results.values[results.converged].mean())
    assert "did not converge" in results.notes[0]
    assert "Not a fair comparison" in results.verdict


def test_the_verdict_can_disagree():
    results = simulate("chain", 2_000, 1)
    assert "disagree" not in results.verdict
    results.prediction = predict("ring")
    assert "disagree" in results.verdict


def test_trajectories_keep_the_first_and_last_step():
    results = simulate("chain", 2, 1, trajectories=100)
    for run, (steps, opinions) in enumerate(results.trajectories):
        assert steps.tolist() == [*range(0, results.steps[run], 100), results.steps[run]]
        assert np.array_equal(opinions[0], results.scenario.opinions)
        assert opinions[-1].mean() == approx(results.values[run], abs=1e-12)


def test_precision():
    results = simulate("chain", seed=1, precision=0.003)
    assert np.ptp(results.interval) / 2 <= 0.003
    assert results.runs < 1.5 * (1.96 * predict("chain").sd / 0.003) ** 2
    assert simulate("chain", seed=1, precision=0.003, workers=1).runs == results.runs
    assert "not reached" in simulate("chain", 150, 1, precision=1e-5).notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {"runs": 0},
        {"seed": -1},
        {"engine": "fast"},
        {"precision": 0},
        {"max_steps": 0},
        {"workers": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate("chain", **options)


def test_the_verdict_tests_the_variance_too():
    results = simulate("chain", 2_000, 1)
    results.prediction.average_opinion_variance *= 1.5
    assert "disagree" in results.verdict


def test_the_verdict_is_seldom_wrong():
    scenario = Scenario.preset("karate", tolerance=1e-3)
    prediction, agreeing = predict(scenario), 0
    for seed in range(200):
        results = simulate(scenario, 64, seed, workers=1)
        results.prediction = prediction
        agreeing += "theory agree" in results.verdict
    assert agreeing / 200 > 0.95 - 3 * (0.95 * 0.05 / 200) ** 0.5


@pytest.mark.parametrize(
    "dials",
    [
        {},
        {"leader_stubbornness": 0.5, "leader_trust": 2},
        {"rule": "median", "leader_trust": 2, "confidence": 0.4},
        {"rule": "median", "opinions": [0, 1] * 30},
    ],
)
def test_renumbering_a_large_network_changes_no_run(monkeypatch, dials):
    scenario = Scenario.generate("erdos-renyi", size=60, density=0.04, leaders=5, **dials)
    ending = ending_of(scenario, 200)
    plain = VectorisedEngine(scenario, ending)
    monkeypatch.setattr("opinion_model.engines.vectorised.seating._CACHE_BYTES", 0)
    renumbered = VectorisedEngine(scenario, ending)
    assert (renumbered._seating.place != plain._seating.place).any()
    outputs = [engine.run(1, range(9), True, lambda: None) for engine in (plain, renumbered)]
    for one, other in zip(*outputs, strict=True):
        assert one.tolist() == other.tolist()
    for one, other in zip(trace(plain, 1, 0), trace(renumbered, 1, 0), strict=True):
        assert one.offsets.tolist() == other.offsets.tolist()
