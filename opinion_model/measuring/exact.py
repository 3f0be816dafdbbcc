"""The theory's figures for the measures that have one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.core.columns import groups_of
from opinion_model.core.ending import Ending
from opinion_model.core.fresh import drawn_afresh
from opinion_model.core.measures import MeasureTable, name_in_group
from opinion_model.core.scenario import Scenario
from opinion_model.core.stages import timeline_of
from opinion_model.measuring.built_in import usual_scale
from opinion_model.measuring.plan import Plan
from opinion_model.theory.averages import averages_at
from opinion_model.theory.prediction import Prediction

WITH_THEORY = ("mean_opinion", "polarisation", "disagreement")
# Multiplications: for the end alone, for a course, and if exact figures are asked for.
_WORK_FOR_END, _WORK_FOR_COURSE, _MOST_WORK = 2e9, 2e10, 2e13
_ALWAYS_EXACT = 200  # agents


def with_theory(
    table: MeasureTable,
    plan: Plan,
    scenario: Scenario,
    ending: Ending,
    exact: bool | None,
    settled: Callable[[], Prediction] | None,
) -> MeasureTable:
    """If all runs converged, the prediction for ``settled`` runs may tell the end; else that is
    the last step, by which any others had."""
    groups: dict[Any, Ints] = {None: np.arange(scenario.agents)}
    groups |= groups_of(scenario, plan.split) if plan.split else {}
    steps, prediction = np.append(table.steps, ending.max_steps), settled() if settled else None
    agrees = prediction is not None and prediction.consensus and not scenario.has_hostile_ties
    work = _MOST_WORK if exact else _WORK_FOR_COURSE if len(table.steps) else _WORK_FOR_END
    with_sds = exact is not False or scenario.agents <= _ALWAYS_EXACT
    made = ending.max_steps if ending.fixed else int(table.steps.max(initial=0))
    found = np.full((4, len(steps), len(groups)), np.nan)
    if followed := len(steps) - bool(agrees):
        with_links = any(x.taken == "disagreement" for x in plan.measures)
        found[:, :followed] = averages_at(
            scenario, [*groups.values()], steps[:followed], work, with_sds, made, with_links
        )
    present = timeline_of(scenario).stages()[-1].present
    left = [members[present[members]] for members in groups.values()]
    if prediction is not None and agrees:
        known = np.array([[prediction.mean], [prediction.sd], [0], [0]], float)
        found[:, -1] = np.where([len(x) for x in left], known, np.nan)
    elif prediction is not None and (each := prediction.array("agent_means")) is not None:
        known = np.array([each[members].mean() if len(members) else np.nan for members in left])
        found[0, -1] = np.where(np.isnan(found[0, -1]), known, found[0, -1])
    means, sds, scatter, disagreement = found
    # Polarisation goes by each run's own starting spread.
    has_one_spread = not (drawn_afresh(scenario) or (scenario.has_own_starts and scenario.events))
    scale = (usual_scale(scenario) or 1.0) if has_one_spread else np.nan
    of_kind = {
        "mean_opinion": (means, sds),
        "polarisation": (4 * scatter / scale**2, np.nan),
        "disagreement": (disagreement, np.nan),
    }
    figures = {x: table.figures[x].copy() for x in ("predicted_mean", "predicted_sd")}
    for name, _, taken in (x for x in plan.measures if x.taken in WITH_THEORY):
        columns = [table.names.index(name_in_group(name, group)) for group in groups]
        for figure, values in zip(figures.values(), of_kind[str(taken)], strict=True):
            figure[:, columns] = values
            figure[table.figures["runs"] == 0] = np.nan
    return table._replace(figures={**table.figures, **figures})
