"""What events cost: an arm's time, as a multiple of a plain batch's of the same length."""

from functools import partial

from benchmarks.classes import Loop
from benchmarks.engine import preferential
from benchmarks.measuring import best_rates, header, one_core, row
from opinion_model import simulate

STEPS = 100
CAMPAIGN = {"at": 3, "until": 13, "campaign": 1, "to": "*", "probability": 0.1}
ARMS = {
    "a ban": [{"at": 3, "silence": {"best_connected": 1}}],
    "a campaign of ten steps, a ban and a tie": [
        CAMPAIGN,
        {"at": 20, "silence": {"best_connected": 3}},
        {"at": 30, "tie": ["500", "900"]},
    ],
    "opinions of a share, `listen` for a while, a removal": [
        {"at": 3, "set": {"share": 0.1}, "opinion": 1},
        {"at": 10, "until": 20, "set": {"role": "leader"}, "listen": 0.05},
        {"at": 30, "remove": "7"},
    ],
    "a campaign of ten steps to a share": [CAMPAIGN | {"to": {"share": 0.1}}],
    "a share made zealots for ten steps": [
        {"at": 3, "until": 13, "set": {"share": 0.1}, "stubbornness": 1}
    ],
    "a share silenced for good": [{"at": 3, "silence": {"share": 0.1}}],
    "a share removed for good": [{"at": 3, "remove": {"share": 0.1}}],
    "a share given `listen` for good": [{"at": 3, "set": {"share": 0.1}, "listen": 0.05}],
    "a share given `trust` for good": [{"at": 3, "set": {"share": 0.1}, "trust": 3}],
}


def batch(scenario, runs, agent_class, events) -> float:
    """From building the scenario on, since that finds the events' agents."""
    options = {"engine": "batch", "workers": 1, "steps": STEPS, "progress": False}
    ours = scenario.with_settings(events=events)
    return simulate(ours, runs, 1, agent_class=agent_class, **options).steps.sum()


def _ratios(agents: int, runs: int, agent_class, rounds: int) -> list[str]:
    scenario = preferential(agents, 5).with_settings(leaders=10, opinions="uniform")
    rivals = [partial(batch, scenario, runs, agent_class, x) for x in ([], *ARMS.values())]
    for events in ([], *ARMS.values()):
        batch(scenario, 8 if agent_class is None else 1, agent_class, events)  # compiles
    base, *rates = best_rates(*rivals, rounds=rounds)
    return [f"{base / rate:.2f}" for rate in rates]


@one_core()
def main() -> None:
    columns = {
        "rule, 1,000 agents": _ratios(1_000, 1_000, None, 8),
        "rule, 100,000": _ratios(100_000, 128, None, 5),
        "class, 1,000": _ratios(1_000, 100, Loop, 8),
        "class, 100,000": _ratios(100_000, 12, Loop, 3),
    }
    header("arm", *columns)
    for name, *ratios in zip(ARMS, *columns.values(), strict=True):
        row(name, *ratios)
