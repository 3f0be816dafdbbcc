"""Page links. Simple settings are readable parameters; edits and own networks go in ``data``."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

from opinion_model.app import quotas
from opinion_model.basics.errors import InputError
from opinion_model.building.presets import PRESETS
from opinion_model.building.recipe import build, changed
from opinion_model.building.scenario_files import scenario_document, scenario_from_document
from opinion_model.building.settings import SETTINGS, checked, of_stage, setting_name
from opinion_model.core.scenario import Scenario, recipe_of

_FOR_THE_BROWSER = (
    *("speed", "at", "view", "measure", "lost", "run"),
    *("lesson", "stage", "part", "guess", "edited"),
)
_TRACKING = ("utm_", "fbclid", "gclid")  # added to links by mail and learning platforms
_HOPELESS_SIZE = 20_000


def visitor_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Checked settings, of which none can name a file on the server."""
    for key in settings:
        name = setting_name(key)
        if name == "network" or SETTINGS[name].stage in ("network", "agents"):
            raise InputError(f"{name} is about files, which the page takes by upload only.")
    result = checked(settings)
    check_edits(result.get("edits", ()))
    check_edits(result.get("events", ()))
    return result


def check_edits(edits: Any) -> None:
    if isinstance(edits, list) and len(edits) > quotas.EDITS:
        raise InputError(f"the page keeps up to {quotas.EDITS} edits. Use a file for more.")


def visitor_scenario(document: Mapping[str, Any], name: str) -> Scenario:
    """A scenario file's content, as sent by a visitor."""
    for key, value in document.items():
        if str(key).strip().lower() in ("edits", "events"):
            check_edits(value)
    return scenario_from_document(document, None, name)


def query_of(scenario: Scenario) -> str | None:
    """What follows the ? in a link to ``scenario``, or None if it does not fit."""
    recipe = recipe_of(scenario)
    size = recipe.base.agents + recipe.base.links
    if "generator" not in recipe.settings and size > _HOPELESS_SIZE:
        return None
    document = scenario_document(scenario)
    version = document.pop("format_version")
    preset = PRESETS.get(scenario.name, {"generator": None})
    if all(key in document and document[key] == value for key, value in preset.items()):
        own = {key: x for key, x in document.items() if key not in (*preset, "name")}
        if not own.keys() & {"listen", "stubbornness"}:  # these would undo the preset's roles
            document = {"preset": scenario.name, **own}
    plain, packed = {}, {}
    for key, value in document.items():
        if key in ("followers", "blocks"):
            plain[key] = ",".join(map(str, value))
        elif key == "dials" and all(isinstance(x, float) for x in value.values()):
            plain[key] = ",".join(f"{name}={x}" for name, x in value.items())
        elif key in SETTINGS and not isinstance(value, list | dict):
            plain[key] = str(value).lower() if isinstance(value, bool) else str(value)
        elif value:
            packed[key] = value
    if packed:
        text = json.dumps({"format_version": version, **packed}, separators=(",", ":")).encode()
        if len(text) > quotas.LINK_DATA_BYTES:
            return None
        plain["data"] = base64.urlsafe_b64encode(zlib.compress(text, 9)).decode().rstrip("=")
    query = urlencode(plain, safe=",")
    return query if len(query) <= quotas.LINK_CHARACTERS else None


def scenario_of_query(query: str, start: Scenario) -> Scenario:
    """A link that names no network changes ``start``."""
    if len(query) > 2 * quotas.LINK_CHARACTERS:
        raise InputError("it is too long.")
    asked = dict(parse_qsl(query.removeprefix("?")))
    given = {
        k: asked[k] for k in asked if k not in _FOR_THE_BROWSER and not k.startswith(_TRACKING)
    }
    data = _unpacked(given.pop("data")) if "data" in given else {}
    if "events" in given:
        given["events"] = _written_events(given["events"])
    settings = visitor_settings(given)
    if isinstance(data.get("dials"), dict) and "dials" in settings:
        settings["dials"] = data["dials"] | settings["dials"]
    if data:
        return visitor_scenario(data | settings, settings.get("preset", "shared"))
    return build(settings) if of_stage(settings, "source") else changed(start, **settings)


def _written_events(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError('its events must be JSON, as in [{"at":3,"silence":"33"}].') from None


def _unpacked(text: str) -> dict[str, Any]:
    damaged = InputError("its data are cut short or damaged. Ask for the whole link.")
    try:
        reader = zlib.decompressobj()
        content = reader.decompress(base64.urlsafe_b64decode(text + "=="), quotas.LINK_DATA_BYTES)
        data = json.loads(content) if reader.eof else None
    except (ValueError, zlib.error, RecursionError):
        raise damaged from None
    if not isinstance(data, dict):
        raise damaged
    return data
