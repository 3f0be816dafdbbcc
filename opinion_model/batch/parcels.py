"""A user's class on its way to a cluster, whose workers have neither its file nor its notebook."""

import io
import linecache
import marshal
import pickle
import sys
import threading
from dataclasses import replace
from functools import lru_cache
from types import CodeType
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.batch.chunks import Job
from opinion_model.engines.dials import own_bases
from opinion_model.engines.dynamics import RULE, Dynamics
from opinion_model.engines.provenance import PYTHON

_OPENING = threading.Lock()


def packed(dynamics: Dynamics) -> bytes:
    """The classes by value, with the source of their code, which compiling and errors need."""
    import cloudpickle

    files = set[str]()

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):
                files.add(value.co_filename)
                return marshal.loads, (marshal.dumps(value),)  # cloudpickle would drop the file
            return super().reducer_override(value)

    names = {x.__module__ for kind in dynamics.classes for x in own_bases(kind)}
    names -= cloudpickle.list_registry_pickle_by_value()
    names = {x for x in names & sys.modules.keys() if not x.startswith("opinion_model.")}
    modules = [sys.modules[x] for x in names]
    content = io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(content).dump(dynamics)
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise InputError(
            f"{dynamics.name} uses something that cannot be sent to a cluster ({error})."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    sources = {file: linecache.getlines(file) for file in sorted(files)}
    return pickle.dumps((PYTHON, content.getvalue(), sources))


@lru_cache(maxsize=1)
def _unpacked(package: bytes) -> Dynamics:
    python, content, sources = pickle.loads(package)
    if sources and python != PYTHON:
        raise InputError(f"to run this class, the workers need Python {python}, not {PYTHON}.")
    for file, lines in sources.items():
        if lines:  # without a time of change, linecache never looks for the file
            linecache.cache[file] = sum(map(len, lines)), None, lines, file
    return pickle.loads(content)


class Parcel:
    """A job that can pass from worker to worker. Each makes its own engine, once."""

    def __init__(self, job: Job, package: bytes) -> None:
        engine = "batch" if job.engine_name == "auto" else job.engine_name  # the job will be long
        self._bare, self._package = replace(job, dynamics=RULE, engine_name=engine), package
        self._opened: Job | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._bare, self._package)

    def opened(self) -> Job:
        with _OPENING:
            if self._opened is None:
                self._opened = replace(self._bare, dynamics=_unpacked(self._package))
            _ = self._opened.engine  # made here, or each thread would make its own
            return self._opened
