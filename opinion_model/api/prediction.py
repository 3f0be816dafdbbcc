"""The theory's answer for a scenario."""

from dataclasses import fields
from typing import Any

from opinion_model.api.scenario import Scenario, Source, as_scenario
from opinion_model.core.scenario import check_signs_are_used
from opinion_model.display.wording import describe_prediction
from opinion_model.engines.binding import bind
from opinion_model.theory import prediction as plain
from opinion_model.theory import predictor


class Prediction(plain.Prediction):
    """A figure that does not apply, or was skipped, is None; ``notes[name]`` then says why."""

    scenario: Scenario

    def plot_influence(self, ax: Any = None) -> Any:
        """Draw the most influential agents, and return the axes."""
        from opinion_model.display.plots.influence import plot_influence

        return plot_influence(self, ax=ax)

    def __str__(self) -> str:
        return describe_prediction(self)


def predict(
    scenario: Source = "chain", *, exact: bool | None = None, estimate: bool | None = None
) -> Prediction:
    """Where runs of ``scenario`` end, and how sure that is.

    Variances and eigenvalues cost n³. They are computed for up to 2,000 agents by default, for
    more with ``exact=True``, and only for tiny networks with ``exact=False``.
    Where all agree and the variance is skipped, it is estimated, except with ``exact=False``.
    ``estimate`` forces or forbids that.
    """
    scenario = bind(as_scenario(scenario), None)
    check_signs_are_used(scenario)
    return shown(predictor.predict(scenario, exact=exact, estimate=estimate))


def shown(prediction: plain.Prediction) -> Prediction:
    return Prediction(
        **{field.name: getattr(prediction, field.name) for field in fields(prediction)}
    )
