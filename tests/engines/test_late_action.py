"""Agents who can tell the time are not at rest for being quiet."""

import numpy as np
import pytest

from opinion_model import Follower, Leader, OpinionModel, Scenario, replay, simulate, sweep
from opinion_model.basics.library import MODELS
from opinion_model.engines.class_code import reads_clock
from opinion_model.engines.dynamics import Dynamics
from tests import own_classes
from tests.engines.agent_classes import Draws, Firm, Keeper, Lists, Rewiring
from tests.own_classes import Drift, Forgetful, Late

ENGINES = ("batch", "mesa")
RING = Scenario.generate("watts-strogatz", size=8, opinions="uniform", listen=0.5)
TICKS, CLOCK = 0, {"t": 0, "seen": []}


class Plain(Leader, Follower):
    def listen(self):
        self.average(self.heard())


class Waiting(Leader, Follower):
    """The same as Plain, until one agent is given a small push."""

    when, push = 5000, 0.001

    def listen(self):
        self.average(self.heard())
        if self.model.steps == self.when and self.unique_id == 1:
            self.next_opinion += self.push


@pytest.mark.parametrize("engine", ENGINES)
def test_a_class_that_acts_late_is_seen_to(engine):
    results = simulate(RING, 2, 1, agent_class=Late, engine=engine)
    assert (
        results.converged.all() and results.values == pytest.approx(1) and min(results.steps) > 70
    )
    assert "followed to step 2,000" in str(results)
    path = results.trajectory(1)
    assert path.steps.tolist() == list(range(results.steps[1] + 1))
    assert path.opinions[[49, -1], 0] == pytest.approx([0.5, 1])


@pytest.mark.parametrize(("engine", "runs"), [("batch", 300), ("mesa", 3)])
@pytest.mark.parametrize("preset", [RING, "karate"])
def test_figures_stay_where_nothing_moves_again(engine, runs, preset):
    options = {"engine": engine, "keep_final": True, "max_steps": 2000 if runs > 3 else 500}
    plain, waiting = (simulate(preset, runs, 1, agent_class=x, **options) for x in (Plain, Waiting))
    assert plain.converged.all() and plain.to_frame().equals(waiting.to_frame())
    assert plain.final.equals(waiting.final)
    for every in (1, 7):
        np.testing.assert_equal(plain.trajectory(2, every), waiting.trajectory(2, every))
    assert "followed" not in str(plain)


def test_a_small_late_push_counts_and_max_steps_says_how_far_to_look():
    before = simulate(RING, 20, 1, agent_class=Waiting)
    after = simulate(RING, 20, 1, agent_class=Waiting, max_steps=6000)
    assert min(after.steps) > 5000 and (after.values > before.values + 1e-5).all()
    assert "followed to step 6,000" in " ".join(after.notes)
    grid = sweep(RING, {"when": [1990, 2001]}, 3, 1, agent_class=Waiting)
    assert [row["converged"] for row in grid.rows] == [0, 3] and "2,000" in " ".join(grid.notes)


@pytest.mark.parametrize("agent_class", [Late, Waiting])
def test_the_mesa_model_is_the_same_run(agent_class):
    results = simulate(RING, 1, 1, agent_class=agent_class, max_steps=400)
    model = OpinionModel(RING, seed=1, leader=agent_class, follower=agent_class, max_steps=400)
    model.run_model()
    assert (model.steps, model.value) == (results.steps[0], results.values[0])
    means = model.datacollector.get_model_vars_dataframe()["mean_opinion"].tolist()
    assert means == pytest.approx(results.trajectory(0).opinions.mean(axis=1), abs=1e-12)
    assert len(model.datacollector.get_agent_vars_dataframe()) == len(means) * RING.agents


def time_of(model):
    return model.steps


def through_a_function(self):
    self.next_opinion = time_of(self.model) // 50


def by_name(self):
    self.next_opinion = getattr(self.model, "steps") // 50  # noqa: B009


def on_the_model(self):
    self.model.ticks = getattr(self.model, "ticks", 0) + 1
    self.next_opinion = self.model.ticks // 400


def in_the_file(self):
    global TICKS
    TICKS += 1


def on_the_class(self):
    self.__class__.ticks += 1


def on_its_type(self):
    type(self).ticks += 1


def its_own_steps(self):
    self.next_opinion = self.opinion / self.steps + self.model.mean_opinion


def in_a_dict(self):
    CLOCK["t"] += 1


def in_a_list(self):
    CLOCK["seen"].append(self.opinion)


def in_the_list_of_the_class(self):
    self.history.append(self.opinion)


def in_a_module(self):
    own_classes.ticks += 1


def by_an_import(self):
    from tests.own_classes import drifted

    self.next_opinion = drifted(self.opinion, 1)


def by_an_iterator(self):
    self.next_opinion = next(self.counter) // 50


def with_lists_of_its_own(self):
    near = [x for x in CLOCK["seen"] if x > self.opinion]
    near.append(next((x for x in near if x), CLOCK["t"]))
    near[0] = self.last = next(iter(near))
    self.memory.append(near[0])


def test_the_ways_to_tell_the_time():
    def tells(way):
        return reads_clock([type("Mine", (Follower,), {"listen": way, "history": []})])

    ways = [through_a_function, by_name, on_the_model, in_the_file, on_the_class, on_its_type]
    ways += [in_a_dict, in_a_list, in_the_list_of_the_class, in_a_module, by_an_import]
    assert [way for way in (*ways, by_an_iterator) if not tells(way)] == []
    assert not tells(its_own_steps) and not tells(with_lists_of_its_own)
    assert not reads_clock([Drift, Forgetful, Plain, Lists, Draws, Rewiring, Firm, Keeper])
    assert [x for x in MODELS if Dynamics.of(x).habits.reads_clock] == ["estimators"]


def test_what_passes_from_run_to_run_is_warned_of():
    def warns(way):
        return bool(Dynamics.of(type("Mine", (Follower,), {"listen": way})).warnings())

    assert all(map(warns, (in_the_file, on_its_type, in_a_dict, in_a_list, in_a_module)))
    assert not any(map(warns, (on_the_model, by_name, with_lists_of_its_own)))
    assert not any(Dynamics.of(model).warnings() for model in MODELS)


def test_a_class_that_reads_the_collector_finds_it_filled():
    class Historian(Leader, Follower):
        def listen(self):
            self.next_opinion = len(self.model.datacollector.model_vars["spread"])

    assert simulate(RING, 1, 1, agent_class=Historian, steps=7).mean == 7


def test_runs_that_an_earlier_release_stopped_too_soon(tmp_path, monkeypatch):
    right = simulate(RING, 4, 1, agent_class=Late)
    with monkeypatch.context() as patch:
        patch.setattr("opinion_model.engines.class_code.reads_clock", lambda _: False)
        assert simulate(RING, 4, 1, agent_class=Late, out=tmp_path / "done").mean < 0.6
        patch.setattr("opinion_model.api.simulation.write_results", None)
        with pytest.raises(TypeError):
            simulate(RING, 4, 1, agent_class=Late, out=tmp_path / "begun")
    assert simulate(RING, 4, 1, agent_class=Late, out=tmp_path / "begun").mean == right.mean
    again = simulate(RING, 4, 1, agent_class=Late, out=tmp_path / "done")
    assert "Make them again" in " ".join(again.notes)
    assert replay(tmp_path / "done", agent_class=Late).value == right.values[0]
