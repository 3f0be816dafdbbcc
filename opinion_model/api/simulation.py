"""Many runs of one scenario."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import Any

from opinion_model.api.results import Results, prediction_of
from opinion_model.api.scenario import AgentClass, Source, as_scenario, public
from opinion_model.basics.errors import InputError, whole_number
from opinion_model.batch.chunks import Job, check_engine
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.outputs import write_results
from opinion_model.batch.room import check_runs, check_trajectories
from opinion_model.batch.schedule import Goal, Means, Store, run_points
from opinion_model.core.ending import ending_of
from opinion_model.core.runs import Gathering
from opinion_model.core.stream import choose_seed
from opinion_model.engines.binding import bind, dial_record
from opinion_model.engines.own_rules import OwnRule
from opinion_model.theory.margins import Possible


def simulate(
    scenario: Source = "chain",
    runs: int | None = None,
    seed: int | None = None,
    *,
    engine: str = "batch",
    precision: float | None = None,
    max_steps: int | None = None,
    burn_in: int | None = None,
    steps: int | None = None,
    trajectories: int | None = None,
    exact: bool | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    agent_class: AgentClass | None = None,
    dials: Mapping[str, Any] | None = None,
) -> Results:
    """Make runs 0, 1, 2 … of ``scenario``: 1,000 by default.

    With ``precision``, runs are added until the mean's 95% interval is within ±precision, and
    ``runs`` is the most allowed. ``trajectories=k`` keeps every k-th step. With ``out``, results
    are written to that folder, and a call that was interrupted resumes. ``engine``, ``workers``,
    ``scheduler`` and ``chunk_size`` never change a result.

    ``agent_class``, a subclass of `Follower` or `Leader` or "FILE.py:NAME", runs in Mesa.
    """
    scenario = as_scenario(scenario)
    check_engine(engine)
    if trajectories is not None:
        whole_number("trajectories", trajectories, 1)
    own_rule = None if agent_class is None else OwnRule.of(agent_class)
    scenario = public(
        bind(scenario if dials is None else scenario.with_settings(dials=dials), own_rule)
    )
    if own_rule is not None and scheduler is not None:
        raise InputError("an agent class runs on this machine only. Leave out --scheduler.")
    goal = Goal.of(runs, precision)
    ending = ending_of(scenario, max_steps, burn_in, own_rule is not None, steps)
    means = Means(workers, scheduler, progress, chunk_size)
    if engine == "mesa" or own_rule:
        means = replace(means, workers=1)  # Mesa holds the GIL, so more threads would only slow it
    seed = scenario.seed if seed is None else choose_seed(seed)
    trial = Job(scenario, ending, 0, own_rule=own_rule)
    if precision is None:
        check_runs(trial, goal.runs, out)
    if trajectories is not None:
        check_trajectories(trial, goal.first_runs, trajectories, out)

    with ExitStack() as stack:
        folder, store = None, None
        if out is not None:
            settings = {**vars(goal), "max_steps": ending.max_steps, "burn_in": ending.burn_in}
            if ending.fixed:
                settings |= {"max_steps": None, "burn_in": None}
            settings["steps"] = steps and ending.max_steps
            settings["trajectories"] = trajectories
            settings["agent_class"] = own_rule and own_rule.stored
            if own_rule is not None:
                settings["dials"] = dial_record(scenario, own_rule)
            folder = stack.enter_context(ResultFolder(out))
            seed = folder.claim("run", scenario, seed, settings, overwrite)
            if folder.complete:
                return Results.load(out, own_rule)
            store = folder.chunks
        job = Job(scenario, ending, choose_seed(seed), engine, own_rule=own_rule)
        results = _collect(job, goal, means, store, trajectories, exact)
        if folder is not None:
            write_results(results, job, trajectories, folder)
        return results


def _collect(
    job: Job, goal: Goal, means: Means, store: Store | None, every: int | None, exact: bool | None
) -> Results:
    gathering, prediction = Gathering(job.ending), cache(lambda: prediction_of(job, exact))
    possible_at = cache(lambda _: Possible.of(prediction(), job.ending))
    for _, chunk in run_points(lambda _: job, possible_at, 1, goal, means, store):
        gathering.add(chunk)
    results = Results(job, gathering.joined(), precision=goal.precision, every=every, exact=exact)
    if goal.precision is not None:
        results.prediction = prediction()
    return results
