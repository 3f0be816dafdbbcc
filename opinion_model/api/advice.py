"""What to change."""

from collections.abc import Mapping, Sequence
from typing import Any

from opinion_model.advice import adviser, report
from opinion_model.api.prediction import bound
from opinion_model.api.scenario import AgentClass, Scenario, Source, public
from opinion_model.basics.progress import stages
from opinion_model.building.settings import words


class Advice(adviser.Advice):
    """What `advise` returns: the keys of ``advise --json``, and the advised ``scenario``."""

    scenario: Scenario

    def plot(self) -> Any:
        """Draw the gain against the budget, and return the figure."""
        return report.advice_figure(self, shown=True)

    def __str__(self) -> str:
        return report.describe(self)

    def __repr__(self) -> str:
        return f"<Advice {self.goal} by {self.by}: from {self.before} to {self.after}>"


def advise(
    scenario: Source = "chain",
    goal: str = "higher",
    by: str = "persuade",
    budget: int = 1,
    *,
    target: float | None = None,
    only: str | Sequence[object] | None = None,
    spare: str | Sequence[object] = (),
    listen_limits: str | Sequence[float] = adviser.LISTEN_LIMITS,
    may_disconnect: bool = False,
    progress: bool | None = None,
    agent_class: AgentClass | None = None,
    dials: Mapping[str, Any] | None = None,
) -> Advice:
    """Find the edits that best serve a goal.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        goal: "higher", "lower", "surer", "wiser", "united" or "fair".
        by: the kind of edit: "persuade", "convert", "tie", "cut" or "listen".
        budget: the most edits.
        target: the opinion to persuade or convert to; by default the extreme that suits the goal.
        only: the ids of the only agents who may be touched.
        spare: the ids of agents who may not be.
        listen_limits: the lowest and highest listening to try.
        may_disconnect: allow cuts that part the network.
        progress: whether to show a bar; by default, only in a terminal.
        agent_class: as in `predict`.
        dials: values for that class's dials, by name.

    Returns:
        The keys of ``advise --json`` as attributes, and the advised ``scenario``.

    Example:
        >>> advice = advise("chain", goal="higher", by="tie", budget=2)
        >>> len(advice.steps), advice.after > advice.before
        (2, True)
    """
    touchable, spared = None if only is None else words("only", only), words("spare", spare)
    limits = listen_limits.split(",") if isinstance(listen_limits, str) else listen_limits
    question = adviser.Question(goal, by, budget, target, touchable, spared, limits, may_disconnect)
    given, dynamics = bound(scenario, agent_class, dials)
    with stages("edits", progress) as advance:
        advice = adviser.advise(given, question, lambda: advance("trying"), dynamics=dynamics)
    advice.scenario = public(advice.scenario)
    return Advice(**vars(advice))
