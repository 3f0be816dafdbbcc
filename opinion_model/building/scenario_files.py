"""TOML scenario files: settings by name, and optionally the network itself as two tables."""

import math
import re
import tomllib
import zipfile
from collections.abc import Mapping
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from opinion_model.basics.errors import InputError, quoted, unknown, whole_number
from opinion_model.basics.ranges import AGENT_DEFAULTS
from opinion_model.basics.rules import DEFAULT_RULE
from opinion_model.building.choosing import ready_for
from opinion_model.building.recipe import build
from opinion_model.building.settings import SETTINGS, checked, of_stage
from opinion_model.core.columns import as_cells, columns_of, with_columns
from opinion_model.core.copies import marked, noting, spare_of, with_dials
from opinion_model.core.scenario import (
    AGENT_ARRAYS,
    LINK_ARRAYS,
    AnyScenario,
    Scenario,
    copied,
    recipe_of,
)
from opinion_model.files.atomic import writing
from opinion_model.files.sources import check_archive, decode, naming, read_bytes

FORMAT_VERSION = 1
_ONLY_BASELINE = "The file has arms, which only compare runs. This is its baseline."
_INLINE_LINKS = 20_000  # TOML is slow to read; more go in a .npz file
_AGENT_COLUMNS = ("id", "opinion", "role", *AGENT_DEFAULTS)
_OPTIONAL = ("noise", "sign")  # arrays that older files lack
_DIAL = "dial_"  # before a dial's name, among the arrays
_LINK_COLUMNS = ("speaker", "listener", "probability", "weight", "sign")


def scenario_document(scenario: Scenario, arrays: str | None = None) -> dict[str, Any]:
    """The scenario as plain data. With ``arrays``, its network is left to that file."""
    recipe = recipe_of(scenario)
    document = {"format_version": FORMAT_VERSION, **recipe.settings, "name": scenario.name}
    if scenario.tolerance != 1e-6:
        document["tolerance"] = scenario.tolerance
    if scenario.seed is not None:
        document["seed"] = scenario.seed
    if scenario.rule != DEFAULT_RULE:
        document["rule"] = scenario.rule
    if "generator" in document:
        return document
    if recipe.base.categories:
        document["categories"] = {name: x for x, name in recipe.base.categories.items()}
    if recipe.base.made_up:
        document["made_up"] = True
    document |= {"arrays": arrays} if arrays else _tables(recipe.base)
    columns = columns_of(recipe.base)
    if columns.saved:
        document["columns"] = {x: columns.cells[x].tolist() for x in sorted(columns.saved)}
    return document


def _tables(base: Scenario) -> dict[str, Any]:
    agents: dict[str, Any] = {"id": list(base.ids), "opinion": base.opinions.tolist()}
    if base.leaders.any():
        agents["role"] = ["leader" if leads else "follower" for leads in base.leaders]
    for name, default in AGENT_DEFAULTS.items():
        if (getattr(base, name) != default).any():
            agents[name] = getattr(base, name).tolist()
    if base.dials:
        agents["dials"] = {name: values.tolist() for name, values in base.dials.items()}
    ends = {"speaker": base.speakers, "listener": base.listeners}
    links: dict[str, Any] = {end: [base.ids[agent] for agent in ends[end]] for end in ends}
    if (base.probability != base.listen[base.listeners]).any():
        links["probability"] = base.probability.tolist()
    if (base.weight != 1).any():
        links["weight"] = base.weight.tolist()
    if base.has_hostile_ties:
        links["sign"] = base.sign.astype(int).tolist()
    return {"agents": agents, "links": links}


def save_scenario(
    scenario: Scenario,
    path: str | PathLike[str],
    drafts: Path | None = None,
    arms: Mapping[str, Any] | None = None,
) -> None:
    path, recipe, arrays = Path(path), recipe_of(scenario), None
    base = recipe.base
    if "generator" not in recipe.settings and base.agents + base.links > _INLINE_LINKS:
        arrays = path.with_suffix(".npz")
        ids = [name.encode(errors="surrogatepass") for name in base.ids]
        with writing(arrays, drafts) as file:
            np.savez_compressed(
                file,
                id_bytes=np.frombuffer(b"".join(ids), np.uint8),
                id_ends=np.cumsum([len(name) for name in ids]),
                **{field: getattr(base, field) for field in AGENT_ARRAYS + LINK_ARRAYS},
                **{_DIAL + name: values for name, values in base.dials.items()},  # type: ignore[arg-type]
            )
    with writing(path, drafts) as file:
        document = scenario_document(scenario, arrays.name if arrays else None)
        tomli_w.dump(document | ({"arms": arms} if arms else {}), file)


def load_scenario(path: str | PathLike[str]) -> Scenario:
    path = Path(path)
    with naming(str(path)):
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".net", ".graphml", ".gml", ".gexf"):
            raise InputError("this is not a TOML scenario. Give a network with --network.")
        text, notes = decode(read_bytes(path), has_option=False)
        scenario = scenario_from_document(parse_toml(text), path.parent, path.stem)
    return copied(scenario, notes=(*notes, *scenario.notes))


def load_arms(path: str | PathLike[str]) -> Any:
    """As a study's file has them, or None."""
    with naming(str(path)):
        return _folded(parse_toml(decode(read_bytes(Path(path)), has_option=False)[0])).get("arms")


def as_baseline(scenario: AnyScenario, arms: Any) -> AnyScenario:
    """With the columns that the arms need, and without the note that they are left out."""
    scenario = ready_for(scenario, arms)
    return copied(scenario, notes=tuple(x for x in scenario.notes if x != _ONLY_BASELINE))


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("it is nested too deeply.") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rpartition("\n")[2]
        raise InputError(
            f"this is not valid TOML ({error}): {quoted(line)}. Write numbers like 0.5, and put "
            'text and percentages in straight quotes, like "50%".'
        ) from None


def _folded(table: Mapping[Any, Any]) -> dict[str, Any]:
    folded = {re.sub(r"[-\s]", "_", str(key).strip().lower()): x for key, x in table.items()}
    if len(folded) < len(table):
        raise InputError("one key is given twice, spelt in different ways.")
    return folded


def scenario_from_document(document: Mapping[str, Any], folder: Path | None, name: str) -> Scenario:
    """Paths count from ``folder``. Without one, as for the page's visitors, they are refused."""
    settings = _folded(document)
    version = settings.pop("format_version", 1)
    if whole_number("format_version", version, 1) > FORMAT_VERSION:
        raise InputError(
            f"format_version is {quoted(version)}, but this opinion-model reads versions up to "
            f"{FORMAT_VERSION}. Upgrade it to open newer scenarios."
        )
    notes = [] if settings.pop("arms", None) is None else [_ONLY_BASELINE]
    tables = {k: settings.pop(k) for k in ("agents", "links") if isinstance(settings.get(k), dict)}
    for key in {"network", "agents", "arrays"} & settings.keys():
        if folder is None:
            raise InputError(f"{key} names a file, which cannot be opened here. Upload it instead.")
        if not isinstance(settings[key], str):
            raise InputError(f"{key} must be the path of a file, not {quoted(settings[key])}.")
        settings[key] = folder / settings[key].replace("\\", "/")
    base = None
    if "arrays" in settings:
        base = _from_arrays(settings.pop("arrays"))
    elif tables:
        agents = _folded(tables.get("agents", {}))
        dials = agents.pop("dials", {})
        base = _with_dials(_from_tables(agents, _folded(tables.get("links", {}))), dials)
    if "columns" in settings and base is not None:
        base = _with_columns(base, settings.pop("columns"))
    if settings.pop("made_up", False) and base is not None:
        base = marked(base, made_up=True)
    if "categories" in settings and base is not None:
        numbers = SETTINGS["opinion_map"].check("categories", settings.pop("categories"))
        base = copied(base, categories={value: name for name, value in numbers.items()})
    settings = checked(settings)
    if base is not None and of_stage(settings, "source"):
        raise InputError("it lists its own agents, so it cannot also name a preset or a network.")
    return noting(build({"name": name, **settings}, base), *notes)


def _from_tables(agents: dict[str, Any], links: dict[str, Any]) -> Scenario:
    for table, known in ((agents, _AGENT_COLUMNS), (links, _LINK_COLUMNS)):
        for key, column in table.items():
            if key not in known:
                raise unknown("column", key, known)
            if not isinstance(column, list):
                raise InputError(f"{key} must be a list, not {quoted(column)}.")
    if "opinion" not in agents:
        raise InputError("[agents] needs a list called opinion.")
    speakers, listeners = links.get("speaker", []), links.get("listener", [])
    if len(speakers) != len(listeners):
        raise InputError("speaker and listener in [links] must be equally long.")
    given_roles = agents.get("role", ["follower"] * len(agents["opinion"]))
    roles = [str(role).lower() for role in given_roles]
    for role in set(roles) - {"leader", "follower"}:
        raise unknown("role", role, ("leader", "follower"))

    def numbers(table: dict[str, Any], key: str, like: str) -> Any:
        return SETTINGS[like].check(key, table[key])

    opinions = numbers(agents, "opinion", "opinions")
    named = Scenario(opinions, ids=agents.get("id"))
    likes = {"probability": "listen", "weight": "trust"}
    return Scenario(
        opinions,
        [(named.index(a), named.index(b)) for a, b in zip(speakers, listeners, strict=True)],
        ids=named.ids,
        leaders=np.array(roles) == "leader",
        sign=links.get("sign", 1.0),
        **{key: numbers(agents, key, key) for key in AGENT_DEFAULTS if key in agents},
        **{key: numbers(links, key, like) for key, like in likes.items() if key in links},
    )


def _from_arrays(path: Path) -> Scenario:
    try:
        with zipfile.ZipFile(path) as archive:
            check_archive(archive, ratio=math.inf)
        with np.load(path) as stored:
            fields = [x for x in AGENT_ARRAYS + LINK_ARRAYS if x in stored or x not in _OPTIONAL]
            arrays = {field: stored[field] for field in fields}
            dials = {x.removeprefix(_DIAL): stored[x] for x in stored if x.startswith(_DIAL)}
            text, ends = stored["id_bytes"].tobytes(), stored["id_ends"].tolist()
        ids = [text[a:b].decode(errors="surrogatepass") for a, b in pairwise([0, *ends])]
        links = np.column_stack([arrays.pop("speakers"), arrays.pop("listeners")])
    except (OSError, ValueError, KeyError, EOFError, MemoryError, zipfile.BadZipFile) as error:
        raise InputError(f"its arrays, {path}, are missing or damaged ({error}).") from None
    return _with_dials(Scenario(links=links, ids=ids, **arrays), dials)


def _with_columns(base: Scenario, stored: Any) -> Scenario:
    if not isinstance(stored, dict):
        raise InputError(f"columns must be a table of lists, not {quoted(stored)}.")
    for name, values in stored.items():
        if not isinstance(values, list) or len(values) != base.agents:
            raise InputError(f"the column {quoted(name)} needs a list of {base.agents:,} values.")
    cells, spare = {name: as_cells(x) for name, x in stored.items()}, spare_of(base)
    numbers = {name: x for name, x in cells.items() if x.dtype == float}  # they may give dials
    base = copied(base, _spare=spare._replace(numbers={**spare.numbers, **numbers}))
    return with_columns(base, cells, saved=True)


def _with_dials(base: Scenario, stored: Any) -> Scenario:
    dials = SETTINGS["dials"].check("dials", stored)
    for name, values in dials.items():
        if not isinstance(values, list) or len(values) != base.agents:
            raise InputError(f"the agents' dial {name} needs a list of {base.agents:,} numbers.")
    return with_dials(base, {name: np.array(values) for name, values in dials.items()})
