"""What one visitor may ask of the server."""

from opinion_model.basics.errors import InputError
from opinion_model.basics.limits import Limits
from opinion_model.core.scenario import Scenario

SIZES = Limits(agents=20_000, links=400_000, file_bytes=30_000_000, cells=10_000_000)
UPLOAD_BYTES = 10_000_000
RUNS = 100_000
EDITS = 300
EVENTS, LAST_EVENT = 30, 100_000  # how many, and the latest step
EXACT_AGENTS = 1_000
ESTIMATE_EFFORT = 0.1  # of the usual work, since it slows every other tab
LINK_CHARACTERS = 6_000  # web servers refuse addresses not much longer
LINK_DATA_BYTES = 500_000


def check_shown(scenario: Scenario) -> None:
    if scenario.agents > SIZES.agents or scenario.links > SIZES.links:
        raise InputError(
            f"the page shows up to {SIZES.agents:,} agents and {SIZES.links:,} "
            f"links, not {scenario.agents:,} and {scenario.links:,}. Use predict or run."
        )
    check_events(scenario)


def check_events(scenario: Scenario) -> None:
    steps = [event.until or event.at for event in scenario.events]
    if len(steps) > EVENTS or max(steps, default=0) > LAST_EVENT:
        raise InputError(
            f"the page takes up to {EVENTS} events, until step {LAST_EVENT:,}. Use run or compare."
        )
