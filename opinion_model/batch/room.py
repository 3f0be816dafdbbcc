"""Whether a job will fit in memory and on disk, judged before it starts."""

import os
import shutil
import sys
from contextlib import suppress
from os import PathLike
from pathlib import Path

from opinion_model.basics.errors import InputError
from opinion_model.batch.chunks import Job

Folder = str | PathLike[str] | None

_RESULT_BYTES = 80  # of a run in `Results`, at the peak
_CHUNK_BYTES = 20  # of a run in a sweep's chunks
_ROW_BYTES = 60  # of a run on disk: its chunk and its line of runs.csv
_FINAL_BYTES = 50  # of an agent in a run, with little state: in a table or on disk
_LARGE_FILE, _LARGEST_FILE = 10**9, 10**10


def _size(size: float) -> str:
    return f"{size / 1e9:,.1f} GB"


def _memory() -> float:
    """This machine's memory, or less where the process is confined."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _check_memory(needed: float, what: str, remedy: str) -> None:
    if needed > _memory():
        raise InputError(
            f"{what} would take about {_size(needed)} of memory, and there is {_size(_memory())}. "
            f"{remedy}"
        )


def _check_disk(needed: float, out: str | PathLike[str], what: str, remedy: str) -> None:
    path = Path(out).absolute()
    free = shutil.disk_usage(next(x for x in (path, *path.parents) if x.exists())).free
    # A folder that is being resumed has taken part of its room already.
    if needed > free and not (path / "manifest.json").exists():
        raise InputError(
            f"{what} would take about {_size(needed)} on disk, and {_size(free)} is free. {remedy}"
        )


def check_runs(job: Job, runs: int, out: Folder) -> None:
    remedy = "Ask for fewer, or use sweep --out, which streams its runs to disk."
    clusters = 64 if job.counts_clusters else 0
    _check_memory(runs * (_RESULT_BYTES + clusters), f"{runs:,} runs", remedy)
    if out is not None:
        _check_disk(runs * _ROW_BYTES, out, f"{runs:,} runs", "Ask for fewer.")


def check_sweep(runs: int, out: Folder) -> None:
    if out is None:
        _check_memory(runs * _CHUNK_BYTES, f"{runs:,} runs", "Stream them to disk with --out DIR.")
    else:
        _check_disk(runs * _ROW_BYTES, out, f"{runs:,} runs", "Ask for fewer.")


def check_finals(opinions: int, out: Folder) -> None:
    what = f"the {opinions:,} final opinions"
    if out is None:
        _check_memory(opinions * _FINAL_BYTES, what, "Stream them to disk with --out DIR.")
    else:
        _check_disk(opinions * _FINAL_BYTES, out, what, "Ask for fewer runs.")


def check_trajectories(job: Job, runs: int, every: int, out: Folder) -> None:
    """One run is made to learn how long they are."""
    scenario = job.scenario
    opinions = runs * scenario.agents * (int(job.chunk(0, 1)["steps"][0]) // every + 2)
    what = f"the trajectories, about {opinions:,} opinions,"
    remedy = "Use fewer --runs or a larger --trajectories; replay gives any one run in full."
    if out is None:
        _check_memory(8 * opinions, what, remedy)
        return
    needed = opinions * (28 + len(scenario.ids[-1]))
    if needed > _LARGEST_FILE:
        raise InputError(
            f"{what} would take about {_size(needed)}; the limit is {_size(_LARGEST_FILE)}. "
            f"{remedy}"
        )
    _check_disk(needed, out, what, remedy)
    if needed > _LARGE_FILE:
        print(f"trajectories.csv will take about {_size(needed)}.", file=sys.stderr)
