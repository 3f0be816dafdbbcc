"""A scenario and its runs, as the arrays that compiled code reads."""

from typing import Any, NamedTuple

Array = Any  # a NumPy array, inside compiled code
Width = tuple[int, ...]

LOOKAHEAD = 24  # links between asking for a speaker's opinions and needing them
STARTED, FINISHED, BUSY, SIDE = range(4)


class Network(NamedTuple):
    """Agent i's links are starts[i] … starts[i + 1]. Arrays of unused dials are empty."""

    starts: Array
    speakers: Array  # with LOOKAHEAD spare entries
    codes: Array
    thresholds: Array
    weight: Array
    first: Array
    self_weight: Array
    stubbornness: Array
    confidence: Array
    plain: bool
    weighted: bool
    bounded: bool
    beyond_cache: bool


class Stop(NamedTuple):
    """Part k's agents are members[part_starts[k] : part_starts[k + 1]]; no parts means at rest."""

    members: Array
    part_starts: Array
    limit: float
    max_steps: int
    burn_in: int


class State(NamedTuple):
    """Where a chunk stands between calls. Opinions and sums have one column per lane."""

    opinions: Array  # (2, agents, lanes): this step's and the next
    sums: Array  # (2, agents, lanes): of opinion − first, and of its square; or no agents
    run_keys: Array  # per run
    slot: Array  # per lane: its run
    key: Array
    step: Array
    counters: Array  # STARTED and FINISHED runs, a bit per BUSY lane, the SIDE that is current
