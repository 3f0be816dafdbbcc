"""The page in a notebook's cell."""

from typing import Any

from opinion_model.api.scenario import AgentClass, Scenario, Source, as_scenario, public
from opinion_model.app import quotas
from opinion_model.app.hosts.widget import Stage, connect
from opinion_model.app.site import Site
from opinion_model.engines.binding import bind
from opinion_model.engines.own_rules import OwnRule


class Explorer(Stage):
    """Shows itself as a cell's value."""

    def __init__(self, scenario: Scenario, own_rule: OwnRule | None = None) -> None:
        super().__init__(host="notebook")
        self._session = connect(self, Site(scenario, own_rule=own_rule))

    @property
    def scenario(self) -> Scenario:
        """What is on screen now, with every change made there."""
        return public(self._session.scenario)

    def close(self) -> None:
        self._session.close()
        super().close()


def explore(
    scenario: Source = "chain", *, agent_class: AgentClass | None = None, **settings: Any
) -> Explorer:
    """The live page, in Jupyter. Keep the result: its ``scenario`` follows your edits."""
    own_rule = None if agent_class is None else OwnRule.of(agent_class)
    chosen = public(bind(as_scenario(scenario).with_settings(**settings), own_rule))
    quotas.check_shown(chosen)
    return Explorer(chosen, own_rule)
