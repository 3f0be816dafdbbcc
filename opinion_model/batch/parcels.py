"""A user's code on its way to a cluster, whose workers have neither its file nor its notebook."""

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
from opinion_model.engines.provenance import PYTHON, is_users
from opinion_model.measuring.functions import innermost
from opinion_model.measuring.plan import NOTHING, Plan

_OPENING = threading.Lock()


def packed(dynamics: Dynamics, plan: Plan) -> bytes:
    """Classes and measures by value, with their source, which compiling and errors need."""
    import cloudpickle

    files = set[str]()

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):
                files.add(value.co_filename)
                return marshal.loads, (marshal.dumps(value),)  # cloudpickle would drop the file
            return super().reducer_override(value)

    names = {x.__module__ for kind in dynamics.classes for x in own_bases(kind)}
    homes = (getattr(innermost(x), "__module__", "") for x in plan.functions.values())
    names |= set(filter(is_users, homes))
    names -= cloudpickle.list_registry_pickle_by_value()
    names = {x for x in names & sys.modules.keys() if not x.startswith("opinion_model.")}
    modules = [sys.modules[x] for x in names]
    content = io.BytesIO()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(content).dump((dynamics, replace(plan)))  # without what it has cached
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        users = [dynamics.name, "a measure" if plan.has_users_code else ""]
        whose = " or ".join(filter(None, users))
        raise InputError(
            f"{whose} uses something that cannot be sent to a cluster ({error})."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    sources = {file: linecache.getlines(file) for file in sorted(files)}
    return pickle.dumps((PYTHON, content.getvalue(), sources))


@lru_cache(maxsize=1)
def _unpacked(package: bytes) -> tuple[Dynamics, Plan]:
    python, content, sources = pickle.loads(package)
    if sources and python != PYTHON:
        raise InputError(f"to run your code, the workers need Python {python}, not {PYTHON}.")
    for file, lines in sources.items():
        if lines:  # without a time of change, linecache never looks for the file
            linecache.cache[file] = sum(map(len, lines)), None, lines, file
    return pickle.loads(content)


class Parcel:
    """A job that can pass from worker to worker. Each makes its own engine, once."""

    def __init__(self, job: Job, package: bytes) -> None:
        engine = "batch" if job.engine_name == "auto" else job.engine_name  # the job will be long
        self._bare = replace(job, dynamics=RULE, engine_name=engine, plan=NOTHING)
        self._package = package
        self._opened: Job | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (self._bare, self._package)

    def opened(self) -> Job:
        with _OPENING:
            if self._opened is None:
                dynamics, plan = _unpacked(self._package)
                self._opened = replace(self._bare, dynamics=dynamics, plan=plan)
            self._opened.prepare()  # here, or each thread would make an engine of its own
            return self._opened
