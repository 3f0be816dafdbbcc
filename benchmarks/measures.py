"""What measures cost: each batch's time as a multiple of the plain one's, and Mesa's beside it."""

from functools import partial

from benchmarks.classes import Loop
from benchmarks.engine import preferential
from benchmarks.measuring import best_rates, header, in_fresh_process, one_core, row
from opinion_model import OpinionModel, simulate
from opinion_model.core.measures import BUILT_IN

STEPS = 200


def lead(now):
    return now.opinions[now.leaders].mean() - now.opinions[~now.leaders].mean()


_CHEAP = ["mean_opinion", "spread", "opinion_sd", "polarisation"]
STUDIES = {
    "`mean_opinion` at every step": {"measures": ["mean_opinion"], "every": 1},
    "that, `spread`, `opinion_sd` and `polarisation`": {"measures": _CHEAP, "every": 1},
    "all seven built-in measures at every step": {"measures": list(BUILT_IN), "every": 1},
    "`mean_opinion`, split by role": {"measures": ["mean_opinion"], "every": 1, "split": "role"},
    "a NumPy function at every tenth step": {"measures": [lead], "every": 10},
}


def batch(scenario, runs, agent_class=None, workers=1, steps=STEPS, **study) -> float:
    options = {"engine": "batch", "workers": workers, "steps": steps, "progress": False}
    return simulate(scenario, runs, 1, agent_class=agent_class, **options, **study).steps.sum()


def in_mesa(scenario, measures, every, split=None) -> float:
    """One run of the Mesa model, whose DataCollector keeps the measures and nothing per agent."""
    options = {"seed": 1, "steps": STEPS, "collect": False, "measures": measures, "split": split}
    model = OpinionModel(scenario, **options)
    model.datacollector.agent_reporters.clear()
    while model.running:
        if model.steps % every == 0:
            model.datacollector.collect(model)
        model.step()
    model.datacollector.collect(model)
    return model.steps


def _recorded(runs: int) -> None:
    simulate("karate", runs, 1, steps=2000, measures=list(BUILT_IN), every=1, progress=False)


@one_core()
def _cost_of_headline() -> float:
    """Of the model with the shortest runs."""
    runs = partial(batch, "threshold", 4000, steps=None)
    runs()
    without, with_it = best_rates(partial(runs, measures=[]), runs, rounds=5)
    return without / with_it


def _ratios(plain, rounds=12) -> tuple[list[str], list[float]]:
    rivals = [plain, *(partial(plain, **study) for study in STUDIES.values())]
    for rival in rivals:
        rival()  # compiles
    base, *rates = best_rates(*rivals, rounds=rounds)
    print(f"The plain batch makes a step in {1e6 / base:.1f} µs.")
    return [f"{base / rate:.2f}" for rate in rates], rates


def main() -> None:
    scenario = preferential(1000, 5).with_settings(leaders=10, opinions="uniform")
    with one_core():
        rule, rates = _ratios(partial(batch, scenario, 512))
        to_the_end = _ratios(partial(batch, scenario, 512, steps=None))[0]
        own = _ratios(partial(batch, scenario, 32, Loop))[0]
        mesas = best_rates(*(partial(in_mesa, scenario, **x) for x in STUDIES.values()), rounds=1)
    two = _ratios(partial(batch, scenario, 1024, workers=2))[0]
    print()
    header(
        "study", "rule", "rule, to agreement", "rule, two cores", "class", "Mesa, against the rule"
    )
    for k, name in enumerate(STUDIES):
        row(
            name,
            rule[k],
            to_the_end[k],
            two[k],
            own[k],
            f"{rates[k] / mesas[k]:,.0f} times as long",
        )
    print(f"\nWith its headline, `threshold` takes {_cost_of_headline():.2f} times as long.\n")
    header("runs of 2,000 steps, all seven at every step", "peak memory (MB)")
    for runs in (1_000, 10_000):
        row(f"{runs:,}", f"{in_fresh_process(_recorded, runs)[1]:.0f}")
