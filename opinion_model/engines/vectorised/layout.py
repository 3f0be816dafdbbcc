"""A scenario and its runs, as the arrays that compiled code reads."""

from typing import Any, NamedTuple

import numpy as np

Array = Any  # a NumPy array, inside compiled code
Width = tuple[int, ...]

LOOKAHEAD = 64  # links between asking for a speaker's opinions and needing them
CERTAIN = np.uint64(2**64 - 1)  # the threshold of a link that is always live
STARTED, FINISHED, BUSY, SIDE = range(4)


class Tier(NamedTuple):
    """The dials of those inside one share."""

    first_gate: int
    thresholds: Array  # per link, by its listener
    weight: Array  # per link, by its speaker
    self_weight: Array
    stubbornness: Array
    confidence: Array
    noise: Array


class Shares(NamedTuple):
    """What differs between runs, as `shares` describes it."""

    gates: Array  # a bit for each lane
    run_gates: Array  # (runs, gates)
    gate_of: Array  # per link: the one that says whether a run has it; empty if all have all
    removed: int  # the first gate of that share, or 0
    # Those that set `listen`, `trust`, and any other dial. Each tuple begins with the tier of those
    # in no share. The kernel skips that, but Numba cannot index an empty tuple. A tuple's length is
    # known when compiling, whereas a loop of unknown length for each agent would double the time.
    of_listen: tuple[Tier, ...]
    of_trust: tuple[Tier, ...]
    of_dials: tuple[Tier, ...]


class NoShares(NamedTuple):
    """A type of its own, so that the usual kernel is compiled without any of that."""

    nothing: bool = True


class Network(NamedTuple):
    """Agent i's links are starts[i] … starts[i + 1]. Arrays of unused dials are empty."""

    starts: Array
    speakers: Array  # with LOOKAHEAD spare entries
    codes: Array
    thresholds: Array
    weight: Array
    shares: Shares | NoShares
    first: Array
    fresh: Array  # (agents, lanes): the start of each lane's run, if runs have their own
    place: Array  # where each of the scenario's agents is, in all the arrays here; sources follow
    self_weight: Array
    stubbornness: Array
    confidence: Array
    noise: Array
    thinks_again: bool  # after each step; under pairs, the meetings see to it
    weighted: bool
    bounded: bool
    beyond_cache: bool


class Averaging(NamedTuple):
    """Each rule has a class of its own, which holds what only that rule needs."""

    plain: bool  # no dial is in use


class Copying(NamedTuple):
    running: Array  # (most links of an agent, lanes): the weight heard before each link
    sure: bool  # every link is always heard, and no dial is in use


class Median(NamedTuple):
    opinions: Array  # (most links of an agent + 1, lanes): one agent's voices
    weights: Array
    two_sides: Array  # the two opinions, if there are no others and no dial is in use; or empty
    is_high: Array  # per agent, a bit for each lane: unlike the opinions, these stay in the cache


class Pairs(NamedTuple):
    reverse: Array  # per link; the number of links where there is none
    probability: Array  # per link, and then a 0
    drawn: Array  # agent, link and partner of the next few meetings, to fetch them together
    ends: Array  # room for three opinions
    plain: bool  # no weights and no stubbornness
    sure: bool  # every link is always live and has its reverse


Rule = Averaging | Copying | Median | Pairs


class Stop(NamedTuple):
    """Part k's agents are members[part_starts[k] : part_starts[k + 1]]; no parts means at rest."""

    members: Array
    part_starts: Array
    counted: Array  # the places of those who count in a run's value
    limits: Array  # per lane
    first_step: int  # of this stage
    goes_on: bool  # after max_steps, in another stage
    earliest: int
    max_steps: int
    burn_in: int


class Chunk(NamedTuple):
    """Where a chunk stands between calls. Opinions and sums have one column per lane."""

    opinions: Array  # (2, agents, lanes): this step's and the next
    sums: Array  # (2, agents, lanes): of opinion − first, and of its square; or no agents
    run_keys: Array  # (3, runs): of the links, the rule's draws, and the noise
    run_starts: Array  # (runs, agents), if runs have their own
    run_limits: Array
    carried: Array  # (runs, agents): from one stage to the next, if there are several
    slot: Array  # per lane: its run
    key: Array  # (3, lanes)
    noise_keys: Array  # per lane, for this step
    thinkers: Array  # room for each agent, with a bit for every lane in which it thinks again
    step: Array
    counters: Array  # STARTED and FINISHED runs, a bit per BUSY lane, the SIDE that is current
