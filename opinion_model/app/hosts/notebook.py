"""The page in a notebook's cell."""

from typing import Any

from opinion_model.api.scenario import AgentClass, Scenario, Source, as_scenario, public
from opinion_model.app import quotas
from opinion_model.app.hosts.widget import Stage, connect
from opinion_model.app.served_class import ServedClass
from opinion_model.app.site import Site
from opinion_model.engines.binding import bind


class Explorer(Stage):
    """Shows itself as a cell's value."""

    def __init__(self, scenario: Scenario, served: ServedClass | None = None) -> None:
        super().__init__(host="notebook")
        self._session = connect(self, Site(scenario, served=served))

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
    """The live page, in Jupyter. Keep the result: its ``scenario`` follows your edits.

    An ``agent_class`` gets a slider for each dial, which ``dials={…}`` sets. Given as
    "FILE.py:NAME", it is loaded again whenever the file is saved.
    """
    served = None if agent_class is None else ServedClass(agent_class)
    own_rule = served.last_good if served else None
    chosen = public(bind(as_scenario(scenario).with_settings(**settings), own_rule))
    quotas.check_shown(chosen)
    return Explorer(chosen, served)
