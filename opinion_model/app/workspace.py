"""One scenario, with everything worked out for it. A change makes a new workspace."""

import threading

from opinion_model.app import class_dials, downloads, links, quotas, scenes
from opinion_model.app.background import Pause
from opinion_model.app.outcomes import Outcomes
from opinion_model.app.player import Player, is_small
from opinion_model.app.wire import Message
from opinion_model.basics.library import MODELS
from opinion_model.batch.chunks import Job
from opinion_model.core.ending import ending_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines.class_code import may_listen
from opinion_model.engines.own_rules import OwnRule
from opinion_model.theory.prediction import NO_OWN_FORM, Prediction, withheld
from opinion_model.theory.predictor import predict_within

_QUICK_AGENTS, _QUICK_LINKS = 200, 5_000
_LARGE_PREDICTIONS = threading.Semaphore(2)  # across tabs: each takes up to 100 MB


class Workspace:
    def __init__(
        self,
        scenario: Scenario,
        version: int,
        known: Prediction | None = None,
        own_rule: OwnRule | None = None,
        outcomes: Outcomes | None = None,
    ) -> None:
        assert scenario.seed is not None
        self.scenario, self.version = scenario, version
        own_rule = OwnRule.chosen(scenario, own_rule)
        ending = ending_of(scenario, own_rule=own_rule is not None)
        self.job = Job(scenario, ending, scenario.seed, own_rule=own_rule)
        self.outcomes = outcomes or Outcomes(self.job)
        self.player: Player | None = None
        self.prediction = known
        self._predicting = threading.Lock()
        if own_rule is not None and not scenario.model:
            self.prediction = withheld(scenario, NO_OWN_FORM)
        elif known is None and scenario.agents <= _QUICK_AGENTS and scenario.links <= _QUICK_LINKS:
            self.prediction = predict_within(scenario, quotas.EXACT_AGENTS)

    def view(self, places: scenes.Places) -> Message:
        scenario, own_rule, ending = self.scenario, self.job.own_rule, self.job.ending
        scene = scenes.scene_of(scenario, places) | {
            "version": self.version,
            "link": links.query_of(scenario),
            "stem": downloads.file_stem(scenario),
            "own_rule": own_rule and own_rule.note(scenario),
            "own": own_rule and _own_view(scenario, own_rule),
            "few": None if own_rule and not scenario.model else scenes.few_named(scenario),
            "fluctuates": ending.may_fluctuate and ending.max_steps,
        }
        theory = self.prediction and scenes.theory_of(self.prediction)
        return {"scene": scene, "theory": theory, "runs": self.outcomes.view(self.prediction)}

    def predicted(self, pause: Pause) -> Prediction:
        with self._predicting:
            if self.prediction is None:
                with _LARGE_PREDICTIONS:
                    pause()
                    self.prediction = predict_within(
                        self.scenario, quotas.EXACT_AGENTS, None, quotas.ESTIMATE_EFFORT
                    )
            return self.prediction


def _own_view(scenario: Scenario, own_rule: OwnRule) -> Message:
    model, roles, leaders = (
        MODELS.get(scenario.model or ""),
        own_rule.roles().values(),
        scenario.leaders,
    )
    return {
        "name": own_rule.name,
        "classes": [] if model else list(dict.fromkeys(x.__name__ for x in roles)),
        "model": scenario.model,
        "source": model and model.file.read_text("utf-8"),  # a user's own is never shown
        # What is compiled depends on these, and on no dial.
        "program": str((own_rule.name, scenario.rule, leaders.any(), leaders.all())),
        "dials": class_dials.sliders(scenario, own_rule),
        "listens": may_listen(own_rule, scenario),
        "needs_compiling": not is_small(scenario),  # to be animated
    }
