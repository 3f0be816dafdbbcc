"""One sentence on why an edit helps."""

import numpy as np

from opinion_model.advice.goals import Goal, Outlook
from opinion_model.advice.search import Option
from opinion_model.basics.errors import quoted
from opinion_model.display.wording import opinion_text


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def why(goal: Goal, before: Outlook, option: Option) -> str:
    scenario, edit, after = before.scenario, option.edit, option.longrun
    agents = [scenario.index(x) for x in edit.get("tie") or edit.get("cut") or [edit["set"]]]
    agent = agents[0]

    def name(k: int) -> str:
        return quoted(scenario.ids[k])

    def start(k: int) -> str:
        return opinion_text(scenario.opinions[k], scenario)

    def end(k: int) -> str:
        return opinion_text(before.origin + before.means[k], scenario)

    def shift(k: int) -> str:
        return f"from {_percent(before.shares[k])} to {_percent(after.shares[k])}"

    if "stubbornness" in edit:
        share = _percent(after.shares[agent])
        return f"It would have ended near {end(agent)}, and now holds {share} of the influence."
    if "opinion" in edit:
        share = _percent(before.shares[agent])
        return f"It holds {share} of the influence, and starts at {start(agent)}."
    if goal.name in ("fair", "wiser"):
        top = int(before.shares.argmax())
        return f"The influence of {name(top)}, the largest, goes {shift(top)}."
    if goal.name == "united" or not before.shares[agents].any():
        places = " and ".join(f"{name(k)} near {end(k)}" for k in agents)
        moved = int(abs(after.origin + after.means - before.origin - before.means).argmax())
        now = opinion_text(after.origin + after.means[moved], scenario)
        return f"It acts on {places}; {name(moved)} moves most, from {end(moved)} to {now}."
    agent = agents[int(np.argmax(abs(after.shares - before.shares)[agents]))]
    return f"The influence of {name(agent)}, who starts at {start(agent)}, goes {shift(agent)}."
