"""Everything that compiled agents read and write, as arrays."""

from typing import Any, NamedTuple

Array = Any  # a NumPy array, inside compiled code

# The first rows of the state. A class's dials and its own attributes follow.
ROWS = (
    *("offset", "next_offset", "first_offset", "choice_draw", "return_draw"),
    *("self_weight", "stubbornness", "confidence"),
)
OFFSET, NEXT_OFFSET, FIRST_OFFSET, CHOICE_DRAW, RETURN_DRAW, _, _, CONFIDENCE = range(len(ROWS))

# The counters: the run, and its step (−1 before it has begun); the first free place in the heap;
# the last step with a move, and the draws made by the end of the next; the step at which a run
# that is followed on fell quiet, or 0; the links in a meeting; how many links there are; whether
# anybody has tied or untied in this step; whether any coin has been tossed in this stage; the step
# at which the next stage begins, or 0.
RUN, STEP, TOP, MOVED_AT, DRAWN, RESTED_AT, MEETING, MEETING_BACK = range(8)
LINKS, RELINKED, HAS_TOSSED, NEXT_STAGE, COUNTERS = range(8, 13)
# What a step's coins are made into: nothing, a flag for each link, or also a list of the live ones.
NO_COINS, FLAGS, LISTED = range(3)
# The words: this step's coins, and a digest of state and ties.
MASK, MULTIPLIER, DIGEST = range(3)
# The columns of a run's keys.
LINK_KEY, DRAW_KEY, TURN_KEY, NOISE_KEY, TWISTER_SEED = range(5)

TIED = 2**62  # later than any step
DORMANT = TIED + 1
HEAP_START = 3  # an empty list comes first, which stands in for None


class HandOver(Exception):
    """Python would raise here, or might give another result. Mesa must make this run."""


class HeapFull(Exception):
    """The run has to start again with more room."""


class LinksFull(Exception):
    """The same, for links."""


class World(NamedTuple):
    """What a turn can touch."""

    agents: int  # with the sources of campaigns, which come last
    counted: int  # without
    silent: Array
    absent: Array
    has_removed: bool
    reserved: tuple[int, int]  # the numbers of the links that events may add
    origin: float
    one: float
    bounded: bool  # somebody's confidence is, or may become, finite
    in_pairs: bool
    leads: Array
    starts: Array  # agent i's first links are starts[i] … starts[i + 1]
    listen: Array  # the probability of an agent's new ties
    listeners: Array
    codes: Array
    signs: Array
    speakers: Array
    weight: Array
    probability: Array
    thresholds: Array
    live: Array
    live_before: Array  # where links are LISTED: how many of those before each are live
    untied_at: Array  # each link's step, TIED or DORMANT; empty unless agents tie or untie
    state: Array  # flat: row after row
    heap: Array
    heap_end: int  # the list of live links follows
    twister: Array
    spare_normal: Array
    mean: Array  # the mean opinion, or NaN once an opinion has moved
    counters: Array
    words: Array
    meeting_draws: Array


class Plan(NamedTuple):
    """How runs begin, go on and end."""

    first_state: Array
    first_heap: Array  # the lists that sources hold
    first_links: int
    listed: Array  # the links' numbers, in the order of `starts`; empty if that is their own
    first_speakers: Array  # these four are empty unless the class changes them
    first_weight: Array
    first_probability: Array
    first_thresholds: Array
    ties_row: int  # of the state: each agent's links, and in the next row its untied ones; or 0
    coins: int
    are_coins_sure: bool  # every probability is 0 or 1
    reverse: Array  # of each link, or −1; only under pairs
    order: Array  # room for the turns, if they are taken one at a time
    seen: Array  # room for counting tangles, if speakers change
    passes_on: bool
    draws: bool
    watched: Array  # rows of the state that the class changes
    list_rows: Array  # (row, slots of an item) of the lists in the state
    spare_heap: Array
    start: Array
    fresh: Array  # a row of starting offsets for each run, if runs have their own
    noise: Array  # empty without any
    anchor: Array  # the opinions at the last move
    forced: Array  # opinions that are taken on before a single step; else empty
    limits: Array  # for each run
    creep: float  # from here on, these are the `Ending`'s
    looks_on: bool
    quiet_steps: int
    earliest: int
    max_steps: int
    burn_in: int
    last_event: int
    keys: Array  # a row for each run
