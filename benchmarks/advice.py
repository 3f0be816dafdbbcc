"""Advice, beside predicting every candidate afresh."""

from benchmarks.measuring import header, in_fresh_process, row, timed
from opinion_model import Scenario, advise, predict
from opinion_model.app.what_if import suggestions


def ten_edits(size: int, by: str) -> tuple[float, float]:
    """Also the time that the plain way would take, from three of its predictions."""
    settings = {} if by != "convert" else {"leaders": 4, "leader_stubbornness": 1}
    scenario = Scenario.generate(
        "barabasi-albert", size=size, attach=3, opinions="uniform", **settings
    )
    seconds, advice = timed(lambda: advise(scenario, "higher", by, 10, progress=False))
    edited = [scenario.with_settings(edits=[step["edit"]]) for step in advice.steps[:3]]
    each = min(timed(lambda x=x: predict(x, exact=False))[0] for x in edited)
    candidates = size * (size - 1) // 2 - scenario.links // 2 if by == "tie" else size
    return seconds, 10 * candidates * each


def main() -> None:
    header("ten edits", "agents", "seconds", "peak MB", "afresh ÷ ours")
    for size, by in ((1000, "convert"), (1000, "tie"), (100_000, "persuade"), (100_000, "convert")):
        (seconds, afresh), peak = in_fresh_process(ten_edits, size, by)
        row(f"`{by}`", f"{size:,}", f"{seconds:.1f}", f"{peak:,.0f}", f"{afresh / seconds:,.0f}×")
    print()
    for name, preset, goals in (
        ("`chain`", "chain", ("higher", "fair")),
        ("`chain` for `surer`", "chain", ("surer",)),
    ):
        scenario = Scenario.preset(preset)
        slowest = max(
            timed(lambda goal=goal, by=by, x=scenario: suggestions(x, goal, by, lambda: None))[0]
            for goal in goals
            for by in (
                "tie",
                "cut",
                "listen",
                *(["persuade", "convert"] if goal == "higher" else []),
            )
        )
        print(f"The page's slowest answer on {name}: {1000 * slowest:,.0f} ms.")
