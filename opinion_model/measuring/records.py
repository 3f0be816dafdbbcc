"""What a manifest keeps of a plan: names and digests."""

import hashlib
from collections.abc import Mapping
from typing import Any

from opinion_model.basics.errors import listed
from opinion_model.core.columns import columns_of, heading_of
from opinion_model.core.scenario import Scenario
from opinion_model.engines.dynamics import Dynamics
from opinion_model.engines.provenance import PYTHON
from opinion_model.measuring.plan import NOTHING, Plan


def plan_settings(plan: Plan) -> dict[str, Any]:
    """Among the manifest's settings. A function stands there as None."""
    taken = {x.name: x.taken if isinstance(x.taken, str) else None for x in plan.measures}
    asked = None if plan.asked is None else {name: taken[name] for name in plan.asked}
    return {"measures": asked, "every": plan.every, "split": plan.split}


def plan_record(plan: Plan, scenario: Scenario) -> dict[str, Any]:
    """Entries of the manifest. A function may read any column."""
    if not plan.measures:
        return {}
    split = plan.split and heading_of(scenario, plan.split)
    columns = {
        name: hashlib.sha256(repr(cells.tolist()).encode(errors="replace")).hexdigest()[:16]
        for name, cells in columns_of(scenario).cells.items()
        if name == split or plan.has_users_code
    }
    code = dict(sorted(plan.code.digests.items())) if plan.has_users_code else {}
    return {"measures": {"titles": plan.titles, "python": PYTHON, "code": code, "columns": columns}}


def changes_since(found: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """Between two manifests, in what both measure."""
    old, new = found.get("measures"), wanted.get("measures")
    if not (isinstance(old, dict) and new):
        return []
    changes = []
    for kind, key in (("measure", "code"), ("column", "columns")):
        before = old.get(key, {}) if key == "columns" or old.get("python") == PYTHON else {}
        if names := [x for x, digest in new[key].items() if before.get(x, digest) != digest]:
            changes.append(
                f"{kind}: {listed(names)} {'has' if len(names) == 1 else 'have'} changed"
            )
    return changes


def notes_since(found: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """On what stops no folder from resuming. Digests of code hold only within one Python."""
    old, notes = found.get("measures"), list[str]()
    if not (isinstance(old, dict) and "measures" in wanted):
        return notes
    if old.get("code") and old.get("python") != PYTHON:
        notes.append(
            "This folder was begun under another version of Python, so the measures' functions "
            "could not be checked. If one has changed since, start again with --overwrite."
        )
    if found["complete"] and stored_titles(found) != stored_titles(wanted):
        notes.append("This folder keeps its measures' old titles. For the new, give --overwrite.")
    return notes


def stored_titles(manifest: Mapping[str, Any]) -> dict[str, str]:
    return dict(manifest.get("measures", {}).get("titles", {}))


def stored_plan(
    manifest: Mapping[str, Any],
    dynamics: Dynamics,
    given: Any = None,
    every: int | None = None,
    split: str | None = None,
) -> Plan:
    """The folder's measures, less functions that are not ``given`` again, and any that are."""
    if not dynamics.is_loaded:
        return NOTHING
    settings, more = manifest["settings"], Plan.of(dynamics, given)
    again = {name: taken for name, taken in (settings.get("measures") or {}).items() if taken}
    again |= {x.name: x.taken for x in more.measures if x.name in (more.asked or ())}
    return Plan.of(dynamics, again or None, every, split or settings.get("split"))
