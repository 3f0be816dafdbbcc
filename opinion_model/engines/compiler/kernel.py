"""The loop around a class's turns. This file is a template, and is never imported.

`cache` copies it, and adds the translation: ``create``, ``start``, ``listen`` and ``advance``,
which each take the world and an agent; which of the three ways is ``take_step``; and whether the
class ``MOVES_OTHERS``.
"""

# mypy: disable-error-code="name-defined"
# ruff: noqa: F401, F403, F405
import math
from math import inf, nan

import numpy as np

from opinion_model.engines.compiler.runtime import *
from opinion_model.engines.compiler.ties import list_links, tie, untie
from opinion_model.engines.compiler.twister import below, normal, uniform
from opinion_model.engines.compiler.watching import *
from opinion_model.engines.compiler.world import *
from opinion_model.engines.protocol import Output
from opinion_model.engines.vectorised.compiling import inlined, inner
from opinion_model.engines.vectorised.drawing import child, draw


@inlined
def after_turn(world: World) -> None:
    if MOVES_OTHERS:  # a constant, since even an empty loop here doubles the cheapest turn
        pin_sources(world)


@inlined
def together(world: World, plan: Plan) -> None:
    for agent in range(world.counted):
        if not is_removed(world, agent):
            listen(world, plan, agent)
            after_turn(world)
    for agent in range(world.counted):
        if not is_removed(world, agent):
            advance(world, plan, agent)
    for agent in range(len(plan.noise)):
        think_again(world, plan, agent, agent)


@inlined
def one_at_a_time(world: World, plan: Plan) -> None:
    for agent in plan.order:
        if is_removed(world, agent):
            continue
        listen(world, plan, agent)
        after_turn(world)
        advance(world, plan, agent)
        if len(plan.noise):
            think_again(world, plan, agent, agent)


@inlined
def in_pairs(world: World, plan: Plan) -> None:
    """`MeetingStream.meetings` and `Model._hold_meetings`."""
    counters, starts = world.counters, world.starts
    key = child(plan.keys[counters[RUN], DRAW_KEY], counters[STEP] - 1)
    for meeting in range(world.counted):
        caller = np.int64(draw(key, 4 * meeting) * world.counted)
        if starts[caller + 1] == starts[caller]:
            continue
        degree = starts[caller + 1] - starts[caller]
        link = starts[caller] + np.int64(draw(key, 4 * meeting + 1) * degree)
        if len(plan.listed):
            link = plan.listed[link]
        counters[MEETING], counters[MEETING + 1] = link, plan.reverse[link]
        for side in range(2):
            world.meeting_draws[side] = draw(key, 4 * meeting + 2 + side)
            each = counters[MEETING + side]
            if each >= 0:
                world.live[each] = world.meeting_draws[side] < world.probability[each]
        heard = is_heard(world, link), is_heard(world, plan.reverse[link])
        for side in range(2):  # the caller may have changed the speaker by then
            agent = np.int64(world.speakers[link]) if side else caller
            if agent < world.counted and not is_removed(world, agent):
                listen(world, plan, agent)
                after_turn(world)
        for side in range(2):
            agent = np.int64(world.speakers[link]) if side else caller
            if agent < world.counted and not is_removed(world, agent):
                advance(world, plan, agent)
        for side in range(2):
            each = counters[MEETING + side]
            if each >= 0:
                world.live[each] = 0
            if heard[side] and len(plan.noise):
                think_again(world, plan, np.int64(world.listeners[each]), 2 * meeting + side)


def proceed(world: World, plan: Plan, output: Output, steps: int, last: int) -> None:
    """Up to ``steps`` steps, of runs before ``last``. The start of a run counts as one.

    Where a stage begins, it returns before taking stock, so that the events can act.
    """
    for _ in range(steps):
        if world.counters[RUN] >= last:
            return
        if world.counters[STEP] < 0:
            begin_run(world, plan)
            for agent in range(world.counted):
                create(world, plan, agent)
            for agent in range(world.counted):
                plan.anchor[agent] = world.state[agent]
            for agent in range(world.counted):
                start(world, plan, agent)
            keep_as_first(world, plan)
        else:
            begin_step(world, plan)
            take_step(world, plan)
            if world.counters[STEP] == world.counters[NEXT_STAGE]:
                return
        take_stock(world, plan, output)
