"""Networks of mutual ties, made from a few settings.

The random ones draw on the project's own stream rather than on NetworkX, whose seeded output may
change between versions. Agents are numbered from 1 unless the network names them.
"""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from opinion_model.basics.arrays import Ints
from opinion_model.basics.errors import InputError, listed, unknown
from opinion_model.basics.limits import check_size
from opinion_model.building.opinions import ramp
from opinion_model.core.columns import as_cells, column_of, with_columns
from opinion_model.core.copies import replaced
from opinion_model.core.scenario import Scenario, copied
from opinion_model.core.stream import NETWORKS, Uniforms


def _network(size: int, first: Any, second: Any, **more: Any) -> Scenario:
    ties = np.column_stack([first, second]).astype(np.int32)
    arguments: dict[str, Any] = {"opinions": ramp(size), "ids": range(1, size + 1), **more}
    return Scenario(links=np.concatenate([ties, ties[:, ::-1]]), **arguments)


def leaders(
    followers: Sequence[int] = (4, 8, 16), shape: str = "chain", attention: float = 1.0
) -> Scenario:
    """Stars, numbered leader first. A leader listens with probability attention / followers."""
    stars, size = len(followers), sum(followers) + len(followers)
    check_size(size, 2 * size + (stars * (stars - 3) if shape == "clique" else 0))
    counts = np.array(followers)
    heads = np.cumsum(counts + 1) - counts - 1
    is_leader = np.zeros(size, bool)
    is_leader[heads] = True
    if shape == "clique":
        first, second = np.triu_indices(stars, 1)
    else:
        first = np.arange(stars if shape == "ring" and stars > 2 else stars - 1)
        second = (first + 1) % stars
    listen = np.full(size, 0.5)
    listen[heads] = np.minimum(1.0, attention / np.maximum(counts, 1))
    ones = np.concatenate([np.repeat(heads, counts), heads[first]])
    others = np.concatenate([np.flatnonzero(~is_leader), heads[second]])
    return _network(size, ones, others, leaders=is_leader, listen=listen)


def complete(size: int = 20) -> Scenario:
    check_size(size, size * (size - 1))
    return _network(size, *np.triu_indices(size, 1))


def _ring_ties(size: int, neighbours: int) -> tuple[Ints, Ints]:
    if neighbours % 2 or neighbours >= size:
        raise InputError(f"neighbours must be even and below size ({size}), not {neighbours}.")
    check_size(size, size * neighbours)
    first = np.tile(np.arange(size), neighbours // 2)
    return first, (first + np.repeat(np.arange(1, neighbours // 2 + 1), size)) % size


def ring(size: int = 30, neighbours: int = 2) -> Scenario:
    return _network(size, *_ring_ties(size, neighbours))


def star(size: int = 20) -> Scenario:
    check_size(size)
    return _network(size, np.zeros(size - 1), np.arange(1, size), leaders=np.arange(size) == 0)


def lattice(size: int = 49, width: int | None = None) -> Scenario:
    """A square grid filled row by row, without wrapping round."""
    check_size(size)
    width = width or math.isqrt(size - 1) + 1
    across, down = np.arange(size - 1), np.arange(max(size - width, 0))
    across = across[(across + 1) % width != 0]
    return _network(size, np.append(across, down), np.append(across + 1, down + width))


def _chosen(count: int, probability: float, uniforms: Uniforms) -> Ints:
    """Each of 0 … count − 1 with the given probability, in time linear in those chosen."""
    if probability in (0, 1) or count == 0:
        return np.arange(count if probability == 1 else 0)
    found, last = [], -1.0
    while last < count:
        draws = uniforms.take(int(count * probability) + 16)
        positions = last + np.cumsum(np.floor(np.log(draws) / math.log1p(-probability)) + 1)
        found.append(positions[positions < count].astype(np.int64))
        last = positions[-1]
    return np.concatenate(found)


def _random_pairs(size: int, probability: float, uniforms: Uniforms) -> tuple[Ints, Ints]:
    chosen = _chosen(size * (size - 1) // 2, probability, uniforms)
    row_starts = np.arange(size) * (np.arange(size) - 1) // 2
    rows = np.searchsorted(row_starts, chosen, side="right") - 1
    return rows, chosen - row_starts[rows]


def erdos_renyi(size: int = 50, density: float = 0.15, network_seed: int = 0) -> Scenario:
    check_size(size, size * (size - 1) * density)
    return _network(size, *_random_pairs(size, density, Uniforms(network_seed, NETWORKS)))


def stochastic_blocks(
    blocks: Sequence[int] = (25, 25),
    within: float = 0.3,
    between: float = 0.02,
    network_seed: int = 0,
) -> Scenario:
    size = sum(blocks)
    inside = sum(block * (block - 1) for block in blocks)
    check_size(size, inside * within + (size * (size - 1) - inside) * between)
    uniforms, ties, start = Uniforms(network_seed, NETWORKS), [], 0
    for block in blocks:
        ties.append(start + np.array(_random_pairs(block, within, uniforms)))
        earlier, member = np.divmod(_chosen(start * block, between, uniforms), block)
        ties.append(np.array([earlier, start + member]))
        start += block
    numbers = np.repeat(np.arange(1.0, len(blocks) + 1), blocks)
    return with_columns(_network(size, *np.concatenate(ties, axis=1)), {"block": numbers}, True)


def rivals(
    blocks: Sequence[int] = (25, 25),
    within: float = 0.3,
    between: float = 0.05,
    network_seed: int = 0,
) -> Scenario:
    """Blocks whose ties across are hostile. Two make a balanced network; more seldom do."""
    network = stochastic_blocks(blocks, within, between, network_seed)
    block = column_of(network, "block")
    is_across = block[network.speakers] != block[network.listeners]
    return replaced(network, sign=np.where(is_across, -1.0, 1.0))


def watts_strogatz(
    size: int = 50, neighbours: int = 4, rewire: float = 0.1, network_seed: int = 0
) -> Scenario:
    first, second = _ring_ties(size, neighbours)
    uniforms, degree = Uniforms(network_seed, NETWORKS), [neighbours] * size

    def key(one: int, other: int) -> int:
        return min(one, other) * size + max(one, other)

    taken = set((np.minimum(first, second) * size + np.maximum(first, second)).tolist())
    for tie in _chosen(len(first), rewire, uniforms).tolist():
        agent, old = int(first[tie]), int(second[tie])
        if degree[agent] == size - 1:
            continue
        new = agent
        while new == agent or key(agent, new) in taken:
            new = uniforms.below(size)
        taken ^= {key(agent, old), key(agent, new)}
        degree[old] -= 1
        degree[new] += 1
        second[tie] = new
    return _network(size, first, second)


def barabasi_albert(size: int = 100, attach: int = 2, network_seed: int = 0) -> Scenario:
    """Grown from a star: each newcomer ties to ``attach`` agents, in proportion to their ties."""
    if attach >= size:
        raise InputError(f"attach must be below size ({size}), not {attach}.")
    check_size(size, 2 * attach * (size - attach))
    below = Uniforms(network_seed, NETWORKS).below
    ends = [end for spoke in range(1, attach + 1) for end in (0, spoke)]
    for newcomer in range(attach + 1, size):
        targets: dict[int, None] = {}
        while len(targets) < attach:
            targets[ends[below(len(ends))]] = None
        for target in targets:
            ends += (target, newcomer)
    ties = np.array(ends, np.int32)
    return _network(size, ties[::2], ties[1::2])


def _classic(function: str) -> Scenario:
    import networkx as nx

    graph = getattr(nx, function)()
    numbered = nx.convert_node_labels_to_integers(graph)
    return _network(len(graph), *np.array(numbered.edges).T, ids=list(graph))


def karate() -> Scenario:
    """Zachary's club, unweighted. The officer's side starts at 1, the instructor's at 0."""
    import networkx as nx

    clubs = as_cells(club for _, club in nx.karate_club_graph().nodes(data="club"))
    sides = clubs == "Officer"
    instructor_and_officer = np.isin(np.arange(len(sides)), (0, 33))
    club = replaced(_classic("karate_club_graph"), opinions=sides, leaders=instructor_and_officer)
    club = with_columns(club, {"club": clubs}, saved=True)
    return copied(club, categories={0.0: "Instructor", 1.0: "Officer"})


GENERATORS: dict[str, Callable[..., Scenario]] = {
    "leaders": leaders,
    "complete": complete,
    "ring": ring,
    "star": star,
    "lattice": lattice,
    "erdos-renyi": erdos_renyi,
    "watts-strogatz": watts_strogatz,
    "barabasi-albert": barabasi_albert,
    "stochastic-blocks": stochastic_blocks,
    "rivals": rivals,
    "karate": karate,
    "florentine": partial(_classic, "florentine_families_graph"),
    "les-miserables": partial(_classic, "les_miserables_graph"),
    "southern-women": partial(_classic, "davis_southern_women_graph"),
    "kite": partial(_classic, "krackhardt_kite_graph"),
}


@cache
def generator_defaults(generator: str) -> Mapping[str, Any]:
    """The settings that a generator takes, with their defaults."""
    if generator not in GENERATORS:
        raise unknown("generator", generator, GENERATORS)
    parameters = inspect.signature(GENERATORS[generator]).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


def generate(generator: str, settings: Mapping[str, Any]) -> Scenario:
    taken = list(generator_defaults(generator))
    for name in settings:
        if name not in taken:
            takes = listed(taken) or "no settings"
            raise InputError(f"the generator {generator!r} has no {name}; it takes {takes}.")
    return GENERATORS[generator](**settings)
