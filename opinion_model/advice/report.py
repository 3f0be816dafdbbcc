"""Advice in words, and as a figure of gain against budget."""

from typing import Any

import numpy as np

from opinion_model.advice.adviser import Advice
from opinion_model.advice.goals import GOALS
from opinion_model.advice.levers import edit_text
from opinion_model.core.scenario import Scenario
from opinion_model.display.wording import decimals_for, table

_BASELINES = {"best_connected": "the best connected", "random": "a random choice"}


def figure_text(goal: str, value: float, scenario: Scenario, finer: int = 2) -> str:
    if GOALS[goal].is_about_the_mean:
        return f"{value:z.{min(decimals_for(scenario) + finer, 20)}f}"
    return f"{100 * value:.{3 + finer}g}%" if goal == "fair" else f"{value:.{3 + finer}g}"


def describe(advice: Advice) -> str:
    def text(value: float) -> str:
        return figure_text(advice.goal, value, advice.scenario)

    lines = [f"{advice.scenario.name}: the {GOALS[advice.goal].figure} is {text(advice.before)}."]
    for number, step in enumerate(advice.steps, 1):
        lines += [f"  {number}. {edit_text(step['edit'])}: {text(step['after'])}"]
        lines += [f"     {step['why']}"]
    rows = [(f"With {_BASELINES[name]}", text(x)) for name, x in advice.baselines.items()]
    lines += table([("With this advice", text(advice.after)), *rows])
    return "\n".join([*lines, f"Guarantee: {advice.guarantee}."])


def advice_figure(advice: Advice, shown: bool = False) -> Any:
    from opinion_model.display.plots import style

    goal, figure = GOALS[advice.goal], style.new_figure(7, 4.2, shown)
    ax = figure.subplots()
    budgets = np.unique(np.linspace(0, advice.budget, 11).round().astype(int))
    ours = [advice.before, *(step["after"] for step in advice.steps), advice.after]
    others = [advice.alternatives.after(budget) for budget in budgets.tolist()]

    def draw(steps: Any, values: Any, label: str, look: str, colour: str) -> None:
        gains = goal.sign * (advice.before - np.array(values))
        ax.plot(steps, gains, look, color=colour, label=label)

    draw([*range(len(ours) - 1), advice.budget], ours, "the advice", "o-", style.THEORY)
    for (name, label), look in zip(_BASELINES.items(), ("s--", "^:"), strict=True):
        draw(budgets, [x[name] for x in others], label, look, style.RUNS)
    ax.set_xticks(budgets)
    change = f"{'rise' if goal.sign < 0 else 'fall'} in the {goal.figure}"
    title = f"{style.literal(advice.scenario.name)}: {advice.goal}, by {advice.by}"
    style.legend(style.dress(ax, title, "budget", change))
    return figure
