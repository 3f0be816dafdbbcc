"""What is measured at the end of each run, besides its value.

One that is added to `MEASURES` becomes a column of runs.csv, is read back from it, is summed up by
`Summary`, and has its mean in a sweep's rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from opinion_model.basics.arrays import Floats, Ints
from opinion_model.core.clusters import large_clusters, polarisation


class Ends(NamedTuple):
    """Some runs, as they ended."""

    offsets: Floats  # a row for each run
    spreads: Floats  # a row for each: of its starting opinions
    clusters: Ints  # how many each has
    cluster_sizes: Ints  # of one run after another


MEASURES: dict[str, Callable[[Ends], NDArray[Any]]] = {
    "clusters": lambda ends: ends.clusters,
    "polarisation": lambda ends: polarisation(ends.offsets, ends.spreads),
    "large_clusters": lambda ends: large_clusters(
        ends.clusters, ends.cluster_sizes, ends.offsets.shape[1]
    ),
}
