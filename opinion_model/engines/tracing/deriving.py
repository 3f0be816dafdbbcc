"""From a class's code to its `Theory`, or to the reason why it has none."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.basics.errors import counted, quoted
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stages import Stage
from opinion_model.engines.class_code import takes_turns
from opinion_model.engines.dials import BUILT_IN
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.tracing.assembly import Assembly
from opinion_model.engines.tracing.cast import Cast
from opinion_model.engines.tracing.forms import NUMBERS, is_numeric
from opinion_model.engines.tracing.paths import Obstacle, Paths, TooManyPaths
from opinion_model.engines.tracing.recognition import Recogniser
from opinion_model.engines.tracing.rows import StageTracer
from opinion_model.engines.tracing.starts import anybody_of, stacked, start_of
from opinion_model.engines.tracing.tracer import Again, Tracer
from opinion_model.engines.tracing.turns import Turn
from opinion_model.theory import signs
from opinion_model.theory.course import Course
from opinion_model.theory.linear_class import LinearClass, Start
from opinion_model.theory.offer import NO_TIME_TO_TRACE, Theory
from opinion_model.theory.prediction import why_no_closed_form, why_runs_differ_too_much

_SECONDS, _FOR_A_LINK = 6.0, 40e-6  # that tracing may take


def derived(scenario: Scenario, dynamics: Dynamics, seconds: float, patience: float = 1) -> Theory:
    """``seconds`` is a limit that the caller has; ``patience`` is a factor on our own."""
    usual = patience * _allowed(scenario)
    paths = Paths(allowed := min(usual, seconds))
    is_the_rule = not why_no_closed_form(copied(scenario, model=None))
    is_the_rule = is_the_rule and _is_the_rule(scenario, dynamics, paths)
    theory = Theory(scenario)
    if not (is_the_rule and signs.has_all_figures(scenario)):
        if not is_the_rule:  # a failed proof may have used it all up
            paths.seconds_left = max(paths.seconds_left, allowed / 2)
        traced = as_linear(scenario, dynamics, paths, is_hurried=seconds < usual)
        theory = replace(theory, linear=traced.linear) if is_the_rule else traced
    return replace(theory, seconds=max(seconds - (allowed - paths.seconds_left), 0))


def as_linear(
    scenario: Scenario, dynamics: Dynamics, paths: Paths | None = None, is_hurried: bool = False
) -> Theory:
    """Without any closed form."""
    name = f"the model {dynamics.model}" if dynamics.model else dynamics.name
    if reason := why_runs_differ_too_much(scenario):
        return Theory.none(scenario, reason)
    try:
        if takes_turns(dynamics.classes) or scenario.traits.in_pairs:
            how = "meet in pairs" if scenario.traits.in_pairs else "move one at a time"
            raise Obstacle(f"agents {how}, so each turn depends on those before it")
        linear = _linear(scenario, dynamics, paths or Paths(_allowed(scenario)), name)
    except Obstacle as obstacle:
        if is_hurried and isinstance(obstacle, TooManyPaths):
            return Theory.none(scenario, NO_TIME_TO_TRACE)
        return Theory.none(scenario, _sentence(obstacle, name, scenario))
    return Theory(scenario, linear=linear, is_the_rule=False)


def _allowed(scenario: Scenario) -> float:
    return _SECONDS + _FOR_A_LINK * scenario.links


def _sentence(obstacle: Obstacle, name: str, scenario: Scenario) -> str:
    lead = f"Nothing is predicted for {name}"
    if isinstance(obstacle, TooManyPaths):
        whose = ""
        if obstacle.agent is not None:
            links = counted(obstacle.links, "link")
            whose = f" for agent {quoted(scenario.ids[obstacle.agent])}, who has {links}"
        return (
            f"{lead}: there are too many paths through its code{whose}. Each draw multiplies them, "
            "as does each link that it tells from the others. Give --exact to follow more."
        )
    if obstacle.line is None:
        return f"{lead}: {obstacle.what}."
    text = obstacle.line.text
    return f"{lead}: {obstacle.line.place}, {obstacle.what}." + (f"\n    {text}" if text else "")


def _is_the_rule(
    scenario: Scenario, dynamics: Dynamics, paths: Paths, spare_links: int | None = None
) -> bool:
    if takes_turns(dynamics.classes) or not scenario.traits.averages_at_once:
        return False
    paths.obstacle = None
    with suppress(Obstacle), paths.following():
        cast = Cast(scenario, dynamics, paths, is_plain=False)
        cast.start()
        started = {name for name, values in cast.held.items() if values}
        if started & {"opinion", *BUILT_IN} or (started and spare_links is not None):
            return False
        recogniser = Recogniser(cast, spare_links)
        return all(map(recogniser.is_the_rule, cast.timeline.stages())) and not paths.obstacle
    return False


def stays_the_rule(scenario: Scenario, dynamics: Dynamics, spare_links: int) -> bool:
    """Whatever is done to opinions and probabilities, and with any ties cut or so many added."""
    return _is_the_rule(scenario, dynamics, Paths(_allowed(scenario)), spare_links)


def _linear(scenario: Scenario, dynamics: Dynamics, paths: Paths, name: str) -> LinearClass:
    """First opinions are constants. But they have an influence only if it is linear in them too."""
    for is_plain in (False, True):
        paths.obstacle, paths.may_branch, paths.draws = None, True, []
        try:
            with paths.following():
                cast = Cast(scenario, dynamics, paths, is_plain)
                cast.start()
                linear = _traced(cast, name)
        except Obstacle as obstacle:
            if is_plain or scenario.has_own_starts or isinstance(obstacle, TooManyPaths):
                raise
        else:
            break
    return linear


class _Traces(NamedTuple):
    starts: dict[str, Start]  # of each number that is a symbol
    origins: dict[str, float]
    turns: dict[Stage, tuple[StageTracer, list[tuple[Ints, Turn]]]]


def _traces(tracer: Tracer) -> _Traces:
    cast, scenario, stages = tracer.cast, tracer.cast.scenario, tracer.cast.timeline.stages()
    opinions, first = start_of(cast, "opinion"), Course(scenario)
    given = first.expected_start()
    means = (opinions.by_opinions @ given + opinions.rest)[: scenario.agents]
    origin = float(means.min() + np.ptp(means) / 2)
    anybody = anybody_of(cast, opinions, means, first)
    while True:
        starts = {x: start_of(cast, x) for x in (*tracer.changing, *sorted(tracer.varying))}
        middles = {x: (y.by_opinions @ given + y.rest).mean() for x, y in starts.items()}
        origins = {x: origin if abs(y - origin) <= abs(y) else 0.0 for x, y in middles.items()}
        origins["opinion"] = origin
        with suppress(Again):
            turns = {}
            for stage in stages:
                tracer.enter(stage)
                turns[stage] = (each := StageTracer(tracer, origins, anybody)), list(each.turns())
            return _Traces(starts, origins, turns)


def _traced(cast: Cast, name: str) -> LinearClass:
    tracer, stages, scenario = Tracer(cast), cast.timeline.stages(), cast.scenario
    starts, origins, turns = _traces(tracer)
    tracer.check()
    for dial in sorted(tracer.varying):
        if any(dial in (x.touched if dial in BUILT_IN else x.touched_dials) for x in stages[1:]):
            raise Obstacle(f"an event sets {dial}, which the agents set too")
    lacking = {x for x in starts if x in tracer.not_numbers or not _is_everybodys(cast, x)}
    is_random = {
        x: bool(y.by_draws.nnz or (scenario.has_own_starts and y.by_opinions.nnz))
        for x, y in starts.items()
    }
    kept = [x for x in starts if x in tracer.read_at or x not in lacking]
    moving = [x for x in kept if x in tracer.changing or (is_random[x] and x in tracer.read_at)]
    names = [*moving, *(x for x in kept if x not in moving and not is_random[x])]
    steps = {}
    for stage, (each, found) in turns.items():
        assembly = Assembly(stage, names, len(moving), cast.paths)
        for agents, turn in found:
            assembly.add(agents, turn, list(tracer.changing))
        steps[stage] = assembly.step(each.only_averages)
    return LinearClass(
        name=name,
        origins={x: origins[x] for x in names},
        moving=tuple(moving),
        start=stacked([starts[x] for x in names]),
        is_linear_in_start=not cast.is_plain,
        keeps_start=not cast.held.get("opinion"),
        steps=steps,
        lacking=frozenset(lacking | (starts.keys() - {*names})),
        constants=partial(_constants, cast),
    )


def _is_everybodys(cast: Cast, name: str) -> bool:
    return all(is_numeric(cast.first_value(k, name)) for k in range(cast.scenario.agents))


def _constants(cast: Cast, stage: Stage, name: str) -> Floats | None:
    values = cast.column(stage, name)[: cast.scenario.agents]
    return np.array(values) if all(isinstance(x, NUMBERS) for x in values) else None
