"""Many runs of one scenario."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache, partial
from os import PathLike
from typing import Any

from opinion_model.api.results import Results, prediction_of
from opinion_model.api.scenario import AgentClass, Source, as_scenario, public
from opinion_model.basics.errors import whole_number
from opinion_model.batch.chunks import Job, check_engine
from opinion_model.batch.finals import Finals, read_final
from opinion_model.batch.folders import ResultFolder
from opinion_model.batch.outputs import write_results
from opinion_model.batch.remarks import Remarks
from opinion_model.batch.room import check_finals, check_runs, check_trajectories
from opinion_model.batch.schedule import Goal, Means, Store, run_points
from opinion_model.core.ending import ending_of
from opinion_model.core.runs import Chunk, Gathering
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
    keep_final: bool = False,
) -> Results:
    """Make many runs of a scenario, and compare them with the theory.

    Runs are numbered from 0. How and where they are made never changes a result.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        runs: how many; 1,000 by default. With ``precision``, the most allowed.
        seed: fixes every run. Without one it is the scenario's, or else drawn and reported.
        engine: "batch", which is compiled, or "mesa".
        precision: add runs until the mean's 95% interval is within ± this.
        max_steps: the longest run: a million, or 2,000 where opinions may never rest.
        burn_in: steps left out of time averages; by default, half.
        steps: make exactly this many steps and count every run, in place of those two.
        trajectories: keep every so-manyth step of each run.
        exact: True works out exact variances above 2,000 agents too; False skips them above 200.
        out: a folder for tables and figures. A call that was interrupted resumes there.
        overwrite: replace other results in that folder.
        workers: threads; by default one per core.
        scheduler: the address of a Dask scheduler, to make the runs there.
        chunk_size: runs in one piece of work.
        progress: whether to show a bar; by default, only in a terminal.
        agent_class: a subclass of `Follower` or `Leader`, "FILE.py:NAME", a published model's name,
            or a list with a class for each role.
        dials: values for the class's dials, as in ``{"push": 0.2}``: each a number, a list with one
            per agent, or a dict by id.
        keep_final: keep each run's last opinions, state and ties, as ``final`` and ``final_ties``.

    Returns:
        `Results`, with a value for each run.

    Example:
        >>> results = simulate("chain", runs=1000, seed=1)
        >>> round(results.mean, 2), round(results.prediction.mean, 2)
        (0.46, 0.46)
    """
    scenario = as_scenario(scenario)
    check_engine(engine)
    if trajectories is not None:
        whole_number("trajectories", trajectories, 1)
    own_rule = OwnRule.chosen(scenario, agent_class)
    scenario = public(
        bind(scenario if dials is None else scenario.with_settings(dials=dials), own_rule)
    )
    goal = Goal.of(runs, precision)
    ending = ending_of(scenario, max_steps, burn_in, own_rule is not None, steps)
    means = Means(workers, scheduler, progress, chunk_size)
    seed = scenario.seed if seed is None else choose_seed(seed)
    trial = Job(scenario, ending, 0, engine if own_rule else "batch", own_rule=own_rule)
    if precision is None:
        check_runs(trial, goal.runs, out)
    if keep_final:
        check_finals(goal.first_runs * scenario.agents, out)
    if trajectories is not None:
        check_trajectories(trial, goal.first_runs, trajectories, out)

    with ExitStack() as stack:
        folder = None
        store: Store | None = dict[str, Chunk]() if keep_final else None
        if out is not None:
            settings = {**vars(goal), "max_steps": ending.max_steps, "burn_in": ending.burn_in}
            if ending.fixed:
                settings |= {"max_steps": None, "burn_in": None}
            settings["steps"] = steps and ending.max_steps
            settings["trajectories"] = trajectories
            settings["keep_final"] = bool(keep_final) or None
            settings["agent_class"] = own_rule and own_rule.stored
            if own_rule is not None:
                settings["dials"] = dial_record(scenario, own_rule)
            folder = stack.enter_context(ResultFolder(out))
            seed = folder.claim("run", scenario, seed, settings, overwrite)
            if folder.complete:
                return Results.load(out, own_rule)
            store = folder.chunks
        job = Job(scenario, ending, choose_seed(seed), engine, True, own_rule, bool(keep_final))
        finals = Finals(store, lambda _: scenario, is_sweep=False) if keep_final else None
        results = _collect(job, goal, means, store, finals, trajectories, exact)
        if folder is not None:
            more = {"engine": results.engine, "notes": results.remarks}
            manifest = {**more, "final": finals.write(folder)} if finals else more
            write_results(results, job, trajectories, folder, **manifest)
            results._final_table = partial(read_final, folder.path, manifest)
        elif finals is not None:
            results._final_table = finals.frame
        return results


def _collect(
    job: Job,
    goal: Goal,
    means: Means,
    store: Store | None,
    finals: Finals | None,
    every: int | None,
    exact: bool | None,
) -> Results:
    gathering, prediction = Gathering(job.ending), cache(lambda: prediction_of(job, exact))
    possible_at, remarks = cache(lambda _: Possible.of(prediction(), job.ending)), Remarks()
    for task, chunk in run_points(lambda _: job, possible_at, 1, goal, means, store):
        gathering.add(chunk)
        remarks.add(task, chunk)
        if finals is not None:
            finals.add(0, task.first, task.name, chunk)
    results = Results(job, gathering.joined(), precision=goal.precision, every=every, exact=exact)
    results.engine, results.remarks = remarks.engine, remarks.notes
    results._engine_notes = remarks.engine_notes
    if goal.precision is not None:
        results.prediction = prediction()
    return results
