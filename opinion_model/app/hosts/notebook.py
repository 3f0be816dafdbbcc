"""The page in a notebook's cell."""

from typing import Any

from opinion_model.api.scenario import Scenario, Source, as_scenario, public
from opinion_model.app import quotas
from opinion_model.app.hosts.widget import Stage, connect
from opinion_model.app.site import Site


class Explorer(Stage):
    """Shows itself as a cell's value."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(host="notebook")
        self._session = connect(self, Site(scenario))

    @property
    def scenario(self) -> Scenario:
        """What is on screen now, with every change made there."""
        return public(self._session.scenario)

    def close(self) -> None:
        self._session.close()
        super().close()


def explore(scenario: Source = "chain", **settings: Any) -> Explorer:
    """The live page, in Jupyter. Keep the result: its ``scenario`` follows your edits."""
    chosen = as_scenario(scenario).with_settings(**settings)
    quotas.check_shown(chosen)
    return Explorer(chosen)
