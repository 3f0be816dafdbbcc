"""Fitting the dials to observed opinions."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from opinion_model.api.scenario import AgentClass, Scenario, Source, as_scenario, public
from opinion_model.basics.progress import stages
from opinion_model.building.settings import checked, words
from opinion_model.core.scenario import Scenario as PlainScenario
from opinion_model.core.stream import choose_seed
from opinion_model.engines.own_rules import OwnRule
from opinion_model.fitting import fitter, report
from opinion_model.fitting.outputs import check_folder, write_fit
from opinion_model.fitting.reading import read_panel


class Fit(fitter.Fit):
    """What `fit` returns. It has an attribute for each key of ``fit --json``."""

    @property
    def scenario(self) -> Scenario:
        """The largest group as it first answered, with the fitted dials."""
        return public(self.scenario_of(self.fullest))

    def plot(self) -> Any:
        from opinion_model.fitting.figure import fit_figure

        return fit_figure(self, shown=True)

    def __str__(self) -> str:
        return report.describe(self)

    def __repr__(self) -> str:
        return f"<Fit of {report.heading(self)}>"


def fit(
    observations: Any,
    scenario: Source | None = None,
    *,
    free: str | Sequence[str] | None = None,
    scale: str = "sd",
    id_column: str | None = None,
    group_column: str | Sequence[str] | None = None,
    round_columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
    agent_class: AgentClass | None = None,
    dials: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Fit:
    """Estimate the ``free`` dials from ``observations``, a table's path or a DataFrame.

    ``scenario``, or settings such as ``network="ties.csv"``, give the ties and the other dials.
    Without either, everybody in a group can hear everybody. By default ``listen`` is free, or
    else the dials of a ``model``.

    ``agent_class`` is a subclass of `Follower` or `Leader`, "FILE.py:NAME", or one for each role.
    ``free`` may then name its dials too, and ``dials`` sets those that are not free::

        fit("answers.csv", network="ties.csv", agent_class=Recoil, free="reach,push")
    """
    if isinstance(settings.get("network"), PlainScenario) and scenario is None:
        scenario = settings.pop("network")
    if out is not None:
        check_folder(Path(out), overwrite)
    columns = {"id_column": id_column, "group_column": group_column, "round_columns": round_columns}
    network, seed = None if scenario is None else as_scenario(scenario), choose_seed(seed, 0)
    model = checked({"model": settings.get("model")}).get("model", network and network.model)
    given = agent_class if agent_class is not None or model == "none" else model
    own_rule = None if given is None else OwnRule.of(given)
    options = {**settings, **columns, "sheet": sheet, "dials": dials}
    panel = read_panel(observations, network, options, scale, seed, own_rule)
    if free is None:
        free = list(own_rule.dials) if own_rule and own_rule.model and own_rule.dials else "listen"
    names = [name for each in words("free", free) for name in each.split(",")]
    with stages("scores", progress) as advance:
        result = Fit(**vars(fitter.fit_panel(panel, names, seed, advance, own_rule)))
    if out is not None:
        write_fit(result, Path(out))
    return result
