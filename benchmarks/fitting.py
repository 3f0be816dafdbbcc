"""How long a whole fit takes, and how often its intervals hold the truth."""

from benchmarks.measuring import header, in_fresh_process, row, timed
from opinion_model import Scenario, fit
from opinion_model.fitting.models import Model
from opinion_model.fitting.reading import read_panel
from opinion_model.fitting.search import Profile, best_point
from tests.fitting.studies import study

_TRIES = 400


def ring(neighbours: int) -> Scenario:
    return Scenario.generate("ring", size=40, neighbours=neighbours)


def whole_fit(network: Scenario, groups: int) -> tuple[float, int]:
    table = study(network, groups, 3, 1, listen=0.3)
    seconds, result = timed(lambda: fit(table, network, progress=False))
    return seconds, result.moves


def coverage(network: Scenario, groups: int, **dials: float) -> str:
    held = dict.fromkeys(dials, 0)
    for seed in range(_TRIES):
        panel = read_panel(study(network, groups, 3, seed, **dials), network, {}, "sd", 0)
        model = Model(panel.people, panel.moves, list(dials), 0, lambda: None)
        profile = Profile(model, best_point(model))
        for axis, (name, truth) in enumerate(dials.items()):
            low, high = (model.dials(end)[name] for end in profile.allowed(axis)[:2])
            held[name] += low <= truth <= high
    return ", ".join(f"{name} {count / _TRIES:.1%}" for name, count in held.items())


def main() -> None:
    whole_fit(ring(4), 2)  # compiles
    header("people", "moves", "seconds", "peak MB")
    for name, network, groups in (
        *(("4 neighbours each", ring(4), groups) for groups in (45, 312, 1250)),
        ("10 neighbours each", ring(10), 1250),
        ("200 who all hear one another", Scenario.generate("complete", size=200), 1),
    ):
        (seconds, moves), peak = in_fresh_process(whole_fit, network, groups)
        row(name, f"{moves:,}", f"{seconds:.1f}", f"{peak:,.0f}")
    print()
    header("study", f"95% intervals that held, of {_TRIES}")
    row("20 groups, 4 neighbours", coverage(ring(4), 20, listen=0.3))
    row("3 groups, 10 neighbours", coverage(ring(10), 3, listen=0.6))
    row("12 groups, two dials", coverage(ring(4), 12, listen=0.6, self_weight=2.5))
