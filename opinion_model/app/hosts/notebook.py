"""The page in a notebook's cell."""

from typing import Any

from opinion_model.api.scenario import AgentClass, Scenario, Source, as_scenario, public
from opinion_model.app import quotas
from opinion_model.app.hosts.widget import Stage, connect
from opinion_model.app.measures import Asked
from opinion_model.app.served_class import ServedClass
from opinion_model.app.site import Site
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics
from opinion_model.measuring.plan import Plan


class Explorer(Stage):
    """Shows itself as a cell's value."""

    def __init__(self, scenario: Scenario, served: ServedClass | None, asked: Asked) -> None:
        super().__init__(host="notebook")
        self._session = connect(self, Site(scenario, served=served, asked=asked))

    @property
    def scenario(self) -> Scenario:
        """What is on screen now, with every change made there."""
        return public(self._session.scenario)

    def close(self) -> None:
        self._session.close()
        super().close()


def explore(
    scenario: Source = "chain",
    *,
    agent_class: AgentClass | None = None,
    measures: Any = None,
    split: str | None = None,
    **settings: Any,
) -> Explorer:
    """Show the live page in Jupyter, as a cell's value.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        agent_class: a subclass of `Follower` or `Leader`, "FILE.py:NAME", a published model's name,
            or a list with a class for each role. A file is loaded again whenever it is saved.
        measures: outcomes to chart, as in `simulate`. A class adds its own.
        split: chart them for each group too: "role", or a column of the agents.
        **settings: any settings of the command line, with _ for -, such as ``listen=0.3``.

    Returns:
        The page. Keep it: its ``scenario`` follows your edits.

    Example:
        >>> page = explore("karate", listen=0.5)
        >>> page.scenario.agents
        34
    """
    served = None if agent_class is None else ServedClass(agent_class)
    given = served.last_good if served else None
    chosen = as_scenario(scenario).with_settings(**settings)
    plan = Plan.of(Dynamics.of(given, chosen.model), measures, None, split)
    chosen = public(bind(plan.ready(chosen), given))
    quotas.check_shown(chosen)
    return Explorer(chosen, served, Asked.of(plan, chosen, given))
