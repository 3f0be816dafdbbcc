"""What the start has made of the starting opinions, as matrices."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from opinion_model.basics.arrays import Floats
from opinion_model.engines.tracing.cast import Cast
from opinion_model.engines.tracing.forms import is_numeric, terms_of
from opinion_model.engines.tracing.paths import Draw, Obstacle, TooManyPaths
from opinion_model.theory.course import MOST_AGENTS, Course
from opinion_model.theory.linear_class import Start


def start_of(cast: Cast, name: str) -> Start:
    """0 for those who have no such number."""
    rest = np.zeros(cast.size)
    entries: list[list[tuple[int, int, float]]] = [[], []]  # by opinions, and by draws
    for index in range(cast.size):
        value = cast.first_value(index, name)
        for key, x in terms_of(value).items() if is_numeric(value) else ():
            if not key:
                rest[index] += x
            elif key[0] >= 0:
                entries[0].append((index, key[0], x))
            else:
                mean, sd, _ = cast.draws[-key[0] - 1]
                rest[index] += x * mean
                entries[1].append((index, -key[0] - 1, x * sd))
    if not np.isfinite([*rest, *(x[2] for each in entries for x in each)]).all():
        raise Obstacle(f"the state {name} starts as infinite, or as no number at all")
    matrices = []
    for each, width in zip(entries, (cast.size, len(cast.draws)), strict=True):
        rows, columns, values = np.reshape(each, (-1, 3)).T
        places = rows.astype(int), columns.astype(int)
        matrices.append(sparse.csr_array((values, places), (cast.size, width)))
    return Start(matrices[0], matrices[1], rest)


def stacked(starts: Sequence[Start]) -> Start:
    by_opinions, by_draws, rests = zip(*starts, strict=True)
    matrices = (sparse.vstack(x, format="csr") for x in (by_opinions, by_draws))
    return Start(next(matrices), next(matrices), np.concatenate(rests))


def anybody_of(cast: Cast, opinions: Start, means: Floats, first: Course) -> Draw:
    """The first opinion that noise brings. Its sd is about each run's own mean of them."""
    count, within = len(means), float(means.var())
    if not any(stage.network.noise.any() for stage in cast.timeline.stages()):
        return Draw(0.0, 0.0)
    by_draws = opinions.by_draws[:count]
    within += float((by_draws**2).sum() / count - (by_draws.mean(axis=0) ** 2).sum())
    if cast.scenario.has_own_starts:
        if count > MOST_AGENTS:
            raise TooManyPaths("")
        by_opinions = opinions.by_opinions[:count]
        covariance = by_opinions @ (by_opinions @ first.first(True).covariance).T
        within += float(covariance.diagonal().mean() - covariance.mean())
    return Draw(float(means.mean()), max(within, 0) ** 0.5)
