"""The theory's figures for the measures that have one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.core.columns import groups_of
from opinion_model.core.ending import Ending
from opinion_model.core.measures import MeasureTable, name_in_group
from opinion_model.core.scenario import Scenario
from opinion_model.theory.averages import averages_at
from opinion_model.theory.prediction import Prediction

# Multiplications: for the end alone, for a course, and if exact figures are asked for.
_WORK_FOR_END, _WORK_FOR_COURSE, _MOST_WORK = 2e9, 2e10, 2e13
_ALWAYS_EXACT = 200  # agents


def with_theory(
    table: MeasureTable,
    means: list[str],
    split: str | None,
    scenario: Scenario,
    ending: Ending,
    exact: bool | None,
    settled: Callable[[], Prediction] | None,
) -> MeasureTable:
    """``means`` are the names of the mean opinion. If all runs converged, the prediction for
    ``settled`` runs may tell the end; else that is the last step, by which any others had."""
    groups: dict[Any, Ints] = {None: np.arange(scenario.agents)}
    groups |= groups_of(scenario, split) if split else {}
    steps, prediction = np.append(table.steps, ending.max_steps), settled() if settled else None
    agrees = prediction is not None and prediction.consensus and not scenario.has_hostile_ties
    work = _MOST_WORK if exact else _WORK_FOR_COURSE if len(table.steps) else _WORK_FOR_END
    with_sds = exact is not False or scenario.agents <= _ALWAYS_EXACT
    made = ending.max_steps if ending.fixed else int(table.steps.max(initial=0))
    found = np.full((2, len(steps), len(groups)), np.nan)
    if followed := len(steps) - bool(agrees):
        found[:, :followed] = averages_at(
            scenario, [*groups.values()], steps[:followed], work, with_sds, made
        )
    if prediction is not None and agrees:
        found[:, -1] = np.array([[prediction.mean], [prediction.sd]], float)
    elif prediction is not None and (each := prediction.array("agent_means")) is not None:
        known = np.array([each[members].mean() for members in groups.values()])
        found[0, -1] = np.where(np.isnan(found[0, -1]), known, found[0, -1])
    figures = {x: table.figures[x].copy() for x in ("predicted_mean", "predicted_sd")}
    for name in means:
        columns = [table.names.index(name_in_group(name, group)) for group in groups]
        figures["predicted_mean"][:, columns], figures["predicted_sd"][:, columns] = found
    return table._replace(figures={**table.figures, **figures})
