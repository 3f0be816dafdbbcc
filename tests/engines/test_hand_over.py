"""A run that is stopped, handed over as plain data and taken up again is the unbroken run."""

import itertools
import pickle
from collections import deque

import numpy as np
import pytest

from opinion_model import Follower, Leader, Scenario
from opinion_model.basics.rules import RULES
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import copied
from opinion_model.engines.choice import engine_for
from opinion_model.engines.driver import trace
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.finals import FinalTaker
from opinion_model.engines.links import Link
from tests.engines import agent_classes as classes
from tests.engines.generated_classes import compiling, generate
from tests.own_classes import Forgetful, Late
from tests.random_scenarios import KINDS, random_scenario

CLUB = Scenario.preset("karate", opinions="uniform", leaders=3, listen=0.6, leader_trust=2)
SMALL = Scenario.generate("watts-strogatz", size=9, opinions="uniform", leaders=2, listen=0.6)
ORDERS = (["batch"], ["mesa"], ["batch", "mesa"])


def check(scenario, given=None, dials=None, **lengths):
    """At every step the run goes on in a new one, of the next engine in turn."""
    dynamics = Dynamics.of(given)
    ending, take = dynamics.ending(scenario, **lengths), FinalTaker(scenario, dynamics)
    engines = {x: engine_for(scenario, ending, dynamics, x, dials) for x in ("batch", "mesa")}
    assert engines["batch"].name == "batch", engines["batch"].notes
    first = engines["batch"]
    whole, frames = first.begin(5, 3).go_to(ending.max_steps), list(trace(first, 5, 3))
    expected = first.run(5, range(3, 4), True, lambda: None)
    for order in ORDERS:
        turns = itertools.cycle(engines[name] for name in order)
        run, step = next(turns).begin(5, 3), 0
        while not run.has_ended:
            if step < len(frames):
                assert run.step == step and np.array_equal(run.offsets(), frames[step].offsets)
            state, step = pickle.loads(pickle.dumps(run.state())), step + 1
            run = next(turns).begin(5, 3, state).go_to(step)
        for ended in (run, next(turns).begin(5, 3, run.state()).go_to(step + 5)):
            np.testing.assert_equal(first.output_of(ended)._asdict(), expected._asdict())
        take(run), take(whole)
        np.testing.assert_equal(*take.finals[-2:])
    return expected


@pytest.mark.parametrize("rule", RULES)
def test_every_rule(rule):
    for seed, kind in itertools.product(range(4), KINDS):
        scenario = replaced(random_scenario(kind, seed), rule=rule, noise=[0, 0.1, 0, 0][seed])
        if seed == 2:
            scenario = copied(scenario, fresh="opinions", drawn="normal")
        if seed == 3:
            scenario = replaced(scenario, opinions=scenario.opinions + 1e9)
        check(scenario, **({"steps": 12} if kind == "paper" else {"max_steps": 24}))


@pytest.mark.parametrize("given", [None, classes.Culture])
def test_fresh_networks(given):
    check(SMALL.with_settings(fresh="both", leader_stubbornness=0.5), given, max_steps=16)


@pytest.mark.parametrize("name", ["Lists", "Draws", "Culture", "Released", "Keeper"])
def test_compiled_classes(name):
    check(CLUB.with_settings(noise=0.02 * (name == "Lists")), getattr(classes, name), max_steps=20)


@pytest.mark.parametrize("rule", ["copy", "pairs"])
def test_changed_ties_and_two_classes(rule):
    check(CLUB.with_settings(rule=rule), [classes.Rewiring, classes.Firm], max_steps=15)


def test_a_generated_class(write):
    check(CLUB, f"{write('generated.py', generate(*compiling(1))[0])}:Generated", max_steps=10)


def test_what_the_ending_remembers():
    dials = {"chance": np.full(SMALL.agents, 0.004)}
    output = check(SMALL, Forgetful, dials=dials, max_steps=400)
    assert output.converged[0] and output.paused[0] and output.steps[0] > 20


@pytest.mark.parametrize("when", [50, 500])
def test_a_run_that_is_followed_on(when):
    dials = {"when": np.full(SMALL.agents, when)}
    output = check(SMALL, Late, dials=dials, max_steps=160)
    assert output.converged[0] and (output.steps[0] > 50) == (when == 50)


class Hoarder(Leader, Follower):
    """Keeps what only Mesa can, and adds and drops links."""

    def start(self):
        self.seen, self.recent, self.mine = {}, deque(maxlen=3), self.links
        self.model.turns, self.draw = 0, self.random.random

    def listen(self):
        other = self.random.choice(self.model.population)
        self.model.turns += 1
        self.seen[other] = self.seen.get(other, 0) + self.rng.normal()
        self.recent.append(other.name)
        if self.draw() < 0.2:
            self.mine.append(Link(other, self, 0.7, 2.0))
        elif self.draw() < 0.2 and self.links:
            self.links.pop(0)
        self.average(self.heard())
        self.next_opinion += (self.seen[other] + len(set(self.recent))) / self.model.turns


def test_any_state_in_mesa():
    ending = Dynamics.of(Hoarder).ending(SMALL, steps=15)
    engine = engine_for(SMALL, ending, Dynamics.of(Hoarder), "mesa")
    run = engine.begin(1, 0)
    for frame in trace(engine, 1, 0):
        state = run.state()
        run.go_to(frame.step + 1)  # this must not change what was handed over
        run = engine.begin(1, 0, state).go_to(frame.step)
        assert np.array_equal(run.offsets(), frame.offsets)
    assert len(run.links().speakers) > SMALL.links
