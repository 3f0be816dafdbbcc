"""The theory's figures for the measures that have one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.core.columns import groups_of
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh
from opinion_model.core.measures import MeasureTable, name_in_group
from opinion_model.core.stages import Stage, timeline_of
from opinion_model.measuring.built_in import usual_scale
from opinion_model.measuring.plan import Plan
from opinion_model.theory.averages import Polynomial, averages_at
from opinion_model.theory.course import STEP_SECONDS, Course
from opinion_model.theory.offer import Theory
from opinion_model.theory.prediction import Prediction

_WITH_THEORY = ("mean_opinion", "polarisation", "disagreement")
# Multiplications: for the end alone, for a course, and if exact figures are asked for.
_WORK_FOR_END, _WORK_FOR_COURSE, _MOST_WORK = 2e9, 2e10, 2e13
_ALWAYS_EXACT = 200  # agents


def _polynomials(
    plan: Plan, course: Course, groups: Sequence[Ints]
) -> dict[Stage, list[Polynomial | None]]:
    """For each measure that is not built in, and each group."""
    own, stages = [x.taken for x in plan.measures if not x.is_built_in], course.timeline.stages()
    if not own:
        return {stage: [] for stage in stages}
    from opinion_model.measuring.polynomials import polynomial_of

    return {x: [polynomial_of(y, course, x, z) for y in own for z in groups] for x in stages}


def has_theory(plan: Plan, theory: Theory) -> bool:
    """For any of its measures."""
    if not theory or any(x.taken in _WITH_THEORY for x in plan.measures):
        return bool(theory)
    everybody = [np.arange(theory.scenario.agents)]
    return any(map(any, _polynomials(plan, theory.course, everybody).values()))


def with_theory(
    table: MeasureTable,
    plan: Plan,
    theory: Theory,
    ending: Ending,
    exact: bool | None,
    settled: Callable[[], Prediction] | None,
) -> MeasureTable:
    """If all runs converged, the prediction for ``settled`` runs may tell the end; else that is
    the last step, by which any others had."""
    if not (theory and plan.measures):
        return table
    scenario, course = theory.scenario, theory.course
    groups: dict[Any, Ints] = {None: np.arange(scenario.agents)}
    groups |= groups_of(scenario, plan.split) if plan.split else {}
    polynomials = _polynomials(plan, course, [*groups.values()])
    has_others = any(map(any, polynomials.values()))
    if not (has_others or any(x.taken in _WITH_THEORY for x in plan.measures)):
        return table
    steps = np.append(table.steps, ending.max_steps)
    prediction = settled() if settled and not ending.fixed else None
    agrees = prediction is not None and prediction.consensus and not scenario.has_hostile_ties
    work = _MOST_WORK if exact else _WORK_FOR_COURSE if len(table.steps) else _WORK_FOR_END
    work = min(work, theory.seconds / STEP_SECONDS)
    with_sds = exact is not False or scenario.agents <= _ALWAYS_EXACT
    made = ending.max_steps if ending.fixed else int(table.steps.max(initial=0))
    found = np.full((4, len(steps), len(groups)), np.nan)
    last = polynomials[course.timeline.stages()[-1]]
    others, has_state = np.full((len(steps), len(last), 2), np.nan), len(course.origins) > 1
    if followed := len(steps) - bool(agrees and not (has_others and has_state)):
        with_links = any(x.taken == "disagreement" for x in plan.measures)
        asked = steps[:followed], work, with_sds, made, with_links, polynomials
        averages = averages_at(course, [*groups.values()], *asked)
        found[:, :followed], others[:followed] = averages[:4], averages.others
    present = timeline_of(scenario).stages()[-1].present
    left = [members[present[members]] for members in groups.values()]
    if prediction is not None and agrees:
        known = np.array([[prediction.mean], [prediction.sd], [0], [0]], float)
        found[:, -1] = np.where([len(x) for x in left], known, np.nan)
        for place, polynomial in enumerate(() if has_state else last):
            agreed = known[0, 0] - course.origin, known[1, 0]
            others[-1, place] = polynomial.when_agreed(*agreed) if polynomial else np.nan
    elif prediction is not None and (each := prediction.array("agent_means")) is not None:
        known = np.array([each[members].mean() if len(members) else np.nan for members in left])
        found[0, -1] = np.where(np.isnan(found[0, -1]), known, found[0, -1])
    means, sds, scatter, disagreement = found
    # Polarisation goes by each run's own starting spread.
    has_one_spread = not (drawn_afresh(scenario) or (scenario.has_own_starts and scenario.events))
    has_one_spread &= theory.linear is None or theory.linear.keeps_start
    scale = (usual_scale(scenario) or 1.0) if has_one_spread else np.nan
    of_kind = {
        "mean_opinion": (means, sds),
        "polarisation": (4 * scatter / scale**2, np.nan),
        "disagreement": (disagreement, np.nan),
    }
    own = [x for x in plan.measures if not x.is_built_in]
    of_own = others.reshape(len(steps), len(own), len(groups), 2).transpose(1, 3, 0, 2)
    known_for: dict[str, Any] = {
        x.name: of_kind[str(x.taken)] for x in plan.measures if x.taken in _WITH_THEORY
    }
    figures = {x: table.figures[x].copy() for x in ("predicted_mean", "predicted_sd")}
    known_for |= {x.name: pair for x, pair in zip(own, of_own, strict=True)}
    for name, pair in known_for.items():
        columns = [table.names.index(name_in_group(name, group)) for group in groups]
        for figure, values in zip(figures.values(), pair, strict=True):
            figure[:, columns] = values
            figure[table.figures["runs"] == 0] = np.nan
    return table._replace(figures={**table.figures, **figures})
