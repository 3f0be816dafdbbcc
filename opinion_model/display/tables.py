"""What is written about each agent."""

from typing import Any

from opinion_model.theory.prediction import Prediction


def agent_columns(prediction: Prediction) -> dict[str, Any]:
    scenario = prediction.scenario
    return {
        "id": list(scenario.ids),
        "role": ["leader" if leads else "follower" for leads in scenario.leaders.tolist()],
        "opinion": scenario.opinions,
        "share": prediction.array("shares"),
        "predicted_mean": prediction.array("agent_means"),
        "predicted_variance": prediction.array("agent_variances"),
    }
