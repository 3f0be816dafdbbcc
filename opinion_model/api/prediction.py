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
    """What `predict` returns. It has an attribute for each key of ``predict --json``.

    ``mean``, ``variance`` and ``sd`` are of the agreement value, and ``influence`` is each agent's
    share in it, by id. A figure that does not apply, or was skipped, is None; ``notes[name]`` then
    says why.

    Example:
        >>> round(predict("chain").crowd_size, 1)
        7.3
        >>> zealots = predict("zealots")
        >>> zealots.mean is None and "mean" in zealots.notes
        True
    """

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
    """Say where runs will end, and how sure that is, without making any.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        exact: True works out exact variances above 2,000 agents too; False skips them above 200.
            They cost n³.
        estimate: True estimates the variance, with its error, and False never does. By default it
            is estimated where it is skipped, unless ``exact`` is False.

    Returns:
        A `Prediction`.

    Example:
        >>> prediction = predict("chain")
        >>> round(prediction.mean, 4), round(prediction.variance, 6)
        (0.4595, 0.005035)
    """
    scenario = bind(as_scenario(scenario))
    check_signs_are_used(scenario)
    return shown(predictor.predict(scenario, exact=exact, estimate=estimate))


def shown(prediction: plain.Prediction) -> Prediction:
    return Prediction(**{x.name: getattr(prediction, x.name) for x in fields(prediction)})
