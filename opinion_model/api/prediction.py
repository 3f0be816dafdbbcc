"""The theory's answer for a scenario."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from opinion_model.api.scenario import AgentClass, Scenario, Source, as_scenario, public
from opinion_model.basics.errors import whole_number
from opinion_model.building.recipe import changed
from opinion_model.core.scenario import check_signs_are_used
from opinion_model.display.wording import describe_prediction
from opinion_model.engines.binding import bind
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.theories import theory_of
from opinion_model.theory import prediction as plain
from opinion_model.theory.moments import StepMoments
from opinion_model.theory.offer import Theory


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
    scenario: Source = "chain",
    *,
    exact: bool | None = None,
    estimate: bool | None = None,
    agent_class: AgentClass | None = None,
    dials: Mapping[str, Any] | None = None,
) -> Prediction:
    """Say where runs will end, and how sure that is, without making any.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        exact: True works out exact variances above 2,000 agents too; False skips them above 200.
            They cost n³.
        estimate: True estimates the variance, with its error, and False never does. By default it
            is estimated where it is skipped, unless ``exact`` is False.
        agent_class: as in `simulate`. It has a theory if it is linear.
        dials: values for that class's dials, by name.

    Returns:
        A `Prediction`.

    Example:
        >>> prediction = predict("chain")
        >>> round(prediction.mean, 4), round(prediction.variance, 6)
        (0.4595, 0.005035)
    """
    return shown(_theory(scenario, agent_class, dials, exact).predict(exact, estimate))


def predict_steps(
    scenario: Source,
    steps: int,
    *,
    agent_class: AgentClass | None = None,
    dials: Mapping[str, Any] | None = None,
) -> StepMoments:
    """Give the exact mean and sd, across runs, of each opinion after each step.

    Args:
        scenario: a `Scenario`, a preset's name, or the path of a TOML file.
        steps: the last step.
        agent_class: as in `predict`.
        dials: values for that class's dials, by name.

    Returns:
        ``means`` and ``sds``, each with a row for steps 0 to ``steps`` and a column for each agent.
        They are NaN while an event has removed that agent.

    Example:
        >>> pair = Scenario([0.0, 1.0], links=[(0, 1), (1, 0)], listen=0.5)
        >>> means, sds = predict_steps(pair, 1)
        >>> means[1].tolist(), sds[1].tolist()
        ([0.25, 0.75], [0.25, 0.25])
    """
    steps = whole_number("steps", steps, 0)
    return _theory(scenario, agent_class, dials).by_step(steps)


def bound(
    source: Source, agent_class: AgentClass | None, dials: Mapping[str, Any] | None
) -> tuple[Scenario, Dynamics]:
    scenario = as_scenario(source)
    dynamics = Dynamics.of(agent_class, scenario.model)
    scenario = public(bind(scenario if dials is None else changed(scenario, dials=dials), dynamics))
    if not dynamics.name:
        check_signs_are_used(scenario)
    return scenario, dynamics


def _theory(
    source: Source,
    agent_class: AgentClass | None,
    dials: Mapping[str, Any] | None,
    exact: bool | None = None,
) -> Theory:
    return theory_of(*bound(source, agent_class, dials), exact)


def shown(prediction: plain.Prediction) -> Prediction:
    return Prediction(**{x.name: getattr(prediction, x.name) for x in fields(prediction)})
