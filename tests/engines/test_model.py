import copy
import gc
import inspect
import pickle
import weakref

import mesa
import numpy as np
import pytest
from pytest import approx

from opinion_model import Follower, InputError, Leader, OpinionModel, Scenario, predict, simulate
from opinion_model.core.stream import LinkStream
from tests.brute_force import step_matrix
from tests.random_scenarios import KINDS, random_scenario


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_is_the_matrix_times_the_opinions(kind):
    for seed in range(10):
        scenario = random_scenario(kind, seed)
        model, stream = (
            OpinionModel(scenario, seed=seed, run=3),
            LinkStream(scenario.probability, seed, 3),
        )
        for step in range(6):
            before, live, held = model.opinions, stream.live(step), scenario.stubbornness
            matrix = step_matrix(scenario, live, before)
            model.step()
            assert model.opinions == approx(
                held * scenario.opinions + (1 - held) * (matrix @ before), abs=1e-14
            )
            assert model.weight_matrix() == approx(matrix, abs=1e-15)
            pairs = zip(scenario.speakers[live], scenario.listeners[live], strict=True)
            assert model.live_links() == [(str(a), str(b)) for a, b in pairs]


def test_the_chain_has_mesa_leaders_and_followers():
    model = OpinionModel("chain", seed=1)
    assert [agent.name for agent in model.agents_by_type[Leader]] == ["1", "6", "15"]
    assert len(model.agents_by_type[Follower]) == 28
    assert model.graph.number_of_edges() == 60


def test_the_data_collector_records_every_step_until_agreement():
    model = OpinionModel("ring", seed=1)
    model.run_model()
    spread = model.datacollector.get_model_vars_dataframe()["spread"]
    assert len(spread) == model.steps + 1
    assert spread.iloc[-1] <= 1e-6 * spread.iloc[0] < spread.iloc[-2]
    assert len(model.datacollector.get_agent_vars_dataframe()) == 31 * len(spread)


def test_mesa_runs_agree_with_the_predicted_mean():
    results, prediction = simulate("karate", 150, 1, engine="mesa"), predict("karate")
    assert abs(results.mean - prediction.mean) < 4 * prediction.sd / 150**0.5


def final_means(parameters, **options):
    parameters = {"scenario": "karate", **parameters}
    rows = mesa.batch_run(OpinionModel, parameters, max_steps=30, display_progress=False, **options)
    return list({row["RunId"]: row["mean_opinion"] for row in rows}.values())


def test_batch_run_replicates_differ_and_repeat():
    assert len(set(final_means({"seed": [1, 2, 3]}))) == 3
    assert final_means({"seed": [1, 2, 3]}) == final_means({"seed": [1, 2, 3]})
    assert len(set(final_means({"seed": 1, "run": range(3), "listen": [0.2, 0.6]}))) == 6
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        assert final_means({}, rng=[1, 2, 3]) == final_means({"seed": [1, 2, 3]})


def test_two_seeds_are_refused():
    with pytest.raises(InputError, match="not both"):
        OpinionModel("chain", seed=1, rng=2)


def test_a_subclass_changes_the_rule():
    class Deaf(Leader):
        def listen(self):
            self.next_opinion = self.opinion

    model = OpinionModel(Scenario.generate("star", size=6), seed=1, leader=Deaf)
    model.run_model()
    assert model.value == approx(1 / 6, abs=1e-6)


def test_a_run_that_is_cut_short_has_no_value():
    model = OpinionModel("chain", seed=1, max_steps=5)
    model.run_model()
    assert (model.steps, model.converged, model.value) == (5, False, None)


def test_finished_models_are_freed():
    reference = weakref.ref(OpinionModel("chain", seed=1))
    gc.collect()
    assert reference() is None


def test_without_a_seed_one_is_drawn_and_reported():
    first = OpinionModel("karate", max_steps=20)
    again = OpinionModel("karate", max_steps=20, seed=first.seed)
    for model in (first, again):
        model.run_model()
    assert np.array_equal(first.opinions, again.opinions)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_goes_on_with_the_same_run(duplicate):
    model = OpinionModel(Scenario.generate("ring", size=1500), seed=1)
    for _ in range(3):
        model.step()
    twin = duplicate(model)
    for each in (twin, twin, model, model):
        each.step()
    assert twin.steps == 5 and len(twin.agents) == 1500
    assert (twin.opinions == model.opinions).all()
    assert twin.datacollector.model_vars == model.datacollector.model_vars


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_iterations_of_one_seed_are_warned_of():
    with pytest.warns(UserWarning, match="same run"):
        mesa.batch_run(OpinionModel, {"seed": 1}, iterations=3, max_steps=1, display_progress=False)
