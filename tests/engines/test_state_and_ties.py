"""What agents of a user's class may keep and change, in the Mesa model."""

import copy
from dataclasses import replace

import pytest

from opinion_model import Dial, Follower, InputError, Leader, OpinionModel, Scenario, simulate
from opinion_model.engines.dials import dials_of

PAIR = Scenario([0.0, 1.0], [(0, 1), (1, 0)], listen=1.0)
LINE = Scenario([0.0, 0.5, 1.0], [(1, 0), (2, 1)], listen=1.0)


def stepped(scenario, listen, steps=1, **more):
    model = OpinionModel(
        scenario, seed=1, follower=type("Own", (Follower,), {"listen": listen, **more})
    )
    for _ in range(steps):
        model.step()
    return model


@pytest.mark.parametrize("rule", ["average", "pairs"])
def test_a_link_of_probability_0_is_not_heard(rule):
    def listen(self):
        self.links[0].probability = 0
        self.average(self.heard())

    assert stepped(PAIR.with_settings(rule=rule), listen, 3).opinions.tolist() == [0, 1]


def test_the_graph_follows_the_links_and_cannot_be_edited_apart_from_them():
    def listen(self):
        for link in self.links:
            link.speaker, link.weight = self.model.population[2], 3.0

    model = stepped(LINE, listen, 0)
    graph = model.graph
    model.step()
    assert sorted(graph.edges(data="weight")) == [("0", "2", 3), ("1", "2", 3)]
    graph["0"]["2"]["weight"] = 5.0
    assert model.links[0].weight == 5
    with pytest.raises(TypeError, match="only shows the links"):
        graph.remove_edge("0", "2")
    graph.copy().remove_edge("0", "2")
    assert copy.deepcopy(model).graph.number_of_edges() == 2


def test_links_that_are_added_or_taken_away_count():
    def listen(self):
        if self.model.steps == 1 and self.name == "0":
            self.links[:] = [
                replace(self.links[0], speaker=self.model.population[2], is_live=False)
            ]
        elif self.name == "0":
            self.average(self.heard())

    model = stepped(LINE, listen, 2)
    assert model.opinions.tolist() == [0.5, 0.5, 1] and list(model.graph["0"]) == ["2"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda self: self.remove(), "cannot leave"),
        (lambda self: self.model.population.reverse() if self.name == "0" else None, "take a copy"),
        (lambda self: setattr(self.links[0], "speaker", 1), "one of the model's agents"),
        (lambda self: setattr(self.links[0], "listener", self.links[0].speaker), "stays"),
        (lambda self: setattr(self.links[0], "probability", 1.5), "from 0 to 1"),
    ],
)
def test_a_change_that_cannot_work_raises(change, words):
    with pytest.raises((InputError, TypeError, ValueError), match=words):
        stepped(PAIR, change)


def test_one_at_a_time_everybody_has_one_turn_and_moves_at_once():
    def listen(self):
        self.next_opinion = max(agent.opinion for agent in self.model.population) + 1

    model = stepped(Scenario([0.0] * 9), listen, 0, one_at_a_time=True)
    orders = set()
    for step in range(3):
        model.step()
        assert sorted(model.opinions) == list(range(9 * step + 1, 9 * step + 10))
        orders.add(tuple(model.opinions.argsort()))
    assert len(orders) == 3


class Patient(Leader, Follower):
    def start(self):
        self.waited = 0

    def listen(self):
        self.waited = min(self.waited + 1, 50)
        if self.waited == 50:
            self.next_opinion = 2.0


def test_the_model_and_simulate_end_alike_and_state_counts_as_movement():
    agreed = Scenario([1.0, 1.0], [(0, 1), (1, 0)], listen=1.0)
    model = OpinionModel(agreed, seed=1, follower=Patient)
    model.run_model()
    results = simulate(agreed, 1, 1, agent_class=Patient)
    assert (model.steps, model.value) == (70, 2.0) == (results.steps[0], results.values[0])


def test_a_run_that_stops_while_its_agents_draw_is_warned_of():
    def listen(self):
        if self.random.random() < 1e-9:
            self.next_opinion = 3.0

    with pytest.warns(UserWarning, match="only have paused"):
        stepped(PAIR, listen, 0).run_model()


def test_a_start_that_the_class_calls_itself_is_left_to_it():
    class Old(Follower):
        calls = 0

        def start(self):
            self.calls += 1

        def listen(self):
            if self.model.steps == 1:
                self.start()

    model = OpinionModel(PAIR, seed=1, follower=Old)
    model.step()
    assert model.population[0].calls == 1


def test_a_confidence_beyond_the_starting_spread_still_holds():
    def listen(self):
        self.next_opinion = self.opinion * (1 + len(self.heard()))

    assert stepped(PAIR.with_settings(confidence=3), listen, 5).opinions.tolist() == [0, 4]


def test_dials_are_the_numbers_on_a_class():
    class Base(Follower):
        push, reach, _hidden, flag = Dial(0.1, 0, 1, "how hard"), 2, 3, True

    class Harder(Base):
        push = 0.5

    assert dials_of(Harder) == {"push": Dial(0.5, 0, 1, "how hard"), "reach": Dial(2)}
    with pytest.raises(InputError, match="must lie in its range"):
        Dial(2, 0, 1)
