"""The audit's second question: which of the readings that name people are truly different?"""

from dataclasses import replace
from typing import Any

import numpy as np

from opinion_model.files.networks import headings as words
from opinion_model.files.networks.options import Options
from opinion_model.files.networks.proposals import Proposal
from opinion_model.files.networks.repeats import is_likely_part, separators
from opinion_model.files.tables import kinds
from opinion_model.files.tables.columns import folded


def rivals_among(
    passing: list[Proposal], proposed: list[Proposal], options: Options
) -> list[Proposal]:
    """Without those that are part of another, or that another explains better."""
    passing = passing + [x for x in proposed if _is_passed_over(x, passing)]
    passing = [x for x in passing if not any(_is_part(x, other) for other in passing)]
    passing = [x for x in passing if x.is_survey or x.people or _has_a_row_each(x)]
    passing = [x for x in passing if not any(_gives_way(x, other) for other in passing)]
    passing = [x for x in passing if not any(_is_mirror(x, other) for other in passing)]
    if options.layout == "nominations":
        pooled = Proposal.pooling(passing)
        return [pooled] if pooled and not any(x.asks_whom for x in passing) else passing
    if len(passing) != 1:
        return passing
    return _beside_an_edge_list(passing[0])


def likeliest_respondents(proposals: list[Proposal]) -> list[Proposal]:
    return sorted(proposals, key=lambda x: (not x.is_one_to_a_row and _rank(x)[0] > 1, _rank(x)))


def _rank(proposal: Proposal) -> tuple[int, int]:
    own = proposal.column(proposal.own)
    return 3 if kinds.holds_row_numbers(own) else words.id_rank(own.name), proposal.own


def _is_passed_over(proposal: Proposal, passing: list[Proposal]) -> bool:
    """Where many are absent, the column called id may fit worse than another by chance."""
    alike = [x for x in passing if x.named == proposal.named and x.layout == proposal.layout]
    if not alike or any(_rank(x)[0] <= _rank(proposal)[0] for x in alike):
        return False
    return proposal.naming.share > 0.35 and proposal.naming.own <= min(x.naming.own for x in alike)


def _is_part(proposal: Proposal, other: Proposal) -> bool:
    return proposal.own == other.own and not proposal.people and {*proposal.named} < {*other.named}


def _gives_way(proposal: Proposal, other: Proposal) -> bool:
    """Whether ``other`` holds the same answers, and more of them or with a better respondent."""
    if other is proposal or not set(proposal.named) <= set(other.named):
        return False
    if proposal.layout != other.layout:
        return proposal.layout == "nominations"
    if len(proposal.named) < len(other.named) or proposal.own == other.own:
        return len(proposal.named) < len(other.named) and proposal.layout == "nominations"
    better_heading = _rank(other)[0] < _rank(proposal)[0]
    if np.array_equal(proposal.column(proposal.own).codes, other.column(other.own).codes):
        return _rank(other) < _rank(proposal)
    ours, theirs = proposal.naming, other.naming
    if _rank(proposal)[0] < _rank(other)[0]:
        return False  # a column called id is never passed over in silence
    if (other.is_one_to_a_row or better_heading) and not _is_keyed(proposal):
        return True
    # Taking the wrong column for the ids makes people name themselves.
    if _rank(proposal)[0] == 3 and better_heading:
        return ours.own >= theirs.own
    is_too_far_right = theirs.own == 0 and ours.own >= (1 if better_heading else 3)
    return ours.share < theirs.share - 0.25 or is_too_far_right


def _has_a_row_each(proposal: Proposal) -> bool:
    """At least in each class or wave. Otherwise a row is more likely a tie than a person."""
    is_question = len(proposal.named) > 1 or proposal.asks_whom
    return _is_keyed(proposal) or (is_question and bool(_separators(proposal)))


def _is_keyed(proposal: Proposal) -> bool:
    """Whether the ids differ, but for columns that look like a class or a wave."""
    if proposal.is_one_to_a_row:
        return True
    parts = [proposal.column(k) for k in _separators(proposal)]
    return any(map(is_likely_part, parts)) and sum(not is_likely_part(x) for x in parts) < 2


def _separators(proposal: Proposal) -> list[int]:
    return separators(proposal.body, proposal.headings, [proposal.own]) if proposal.headed else []


def _is_mirror(proposal: Proposal, other: Proposal) -> bool:
    """Whether it takes another reading's nominees for the respondents."""
    if proposal.own not in other.named:
        return other.own in proposal.named and _rank(other) < _rank(proposal)
    return len(other.named) > len(proposal.named) or _rank(other) < _rank(proposal)


def _beside_an_edge_list(proposal: Proposal) -> list[Proposal]:
    """Few columns of names, under headings that ask nothing, are also how ties are listed."""
    body, own, named = proposal.body, proposal.column(proposal.own), proposal.named
    if proposal.layout == "roster" or proposal.naming.several:
        return [proposal]
    if len(named) == 1:
        is_wide = body.width > 3 and proposal.asks_whom and proposal.is_one_to_a_row
        return [proposal] if proposal.is_survey or is_wide else []
    is_full = body.codes[:, named].all() and proposal.naming.mentions >= min(body.height, 1000) * 2
    if proposal.asks_whom or not proposal.is_numbered or not is_full:
        return [proposal] if proposal.asks_whom or _has_a_row_each(proposal) else []
    edges = replace(proposal, layout="edges", question="")
    if not proposal.question:
        return [] if len(named) == 2 else [proposal, replace(edges, named=[1])]
    if len(named) > 2:
        return [proposal]
    if kinds.holds_row_numbers(own) or folded(own.name) in ("edge", "edgeid", "no"):
        return []
    return [proposal, replace(edges, own=named[0], named=named[1:])]


def other_ends(proposal: Proposal) -> list[Proposal]:
    """Where the ends of a list of ties were only inferred: other columns that could be them."""
    if proposal.layout != "edges" or proposal.chosen or not proposal.headed:
        return []
    body, ends = proposal.body.body(slice(10_000)), {proposal.own, *proposal.named}
    cells = [body.codes[:, k][body.codes[:, k] > 0] for k in range(min(body.width, 30))]
    agents = body.codes[:, sorted(ends)]
    naming = [k for k, x in enumerate(cells) if len(x) and np.isin(x, agents).mean() > 0.7]
    pairs = [(naming[0], k) for k in naming[1:]] if not proposal.is_numbered else []
    are_people = words.name_people(*(proposal.headings[k] for k in ends))
    if not are_people or np.mean(np.equal(*agents.T)) > 0.25:
        pairs += [
            (a, a + 1)
            for a in range(len(cells) - 1)
            if words.name_people(*proposal.headings[a : a + 2])
            and 2 * np.isin(cells[a], cells[a + 1]).sum() > len(cells[a])
        ]
    layout: Any = "nominations" if len(pairs) > 3 else "edges"
    others = [(a, b) for a, b in dict.fromkeys(pairs) if {a, b} != ends]
    return [replace(proposal, layout=layout, own=a, named=[b]) for a, b in others]
