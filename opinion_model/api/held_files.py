"""Files that are named among the settings of a sweep or a study."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from opinion_model.basics.errors import InputError
from opinion_model.batch.folders import read_manifest
from opinion_model.building.recipe import changed
from opinion_model.building.settings import SETTINGS, checked, of_stage, setting_name
from opinion_model.core.scenario import Scenario

_FILES = {"network", "agents"}


def with_files_read(
    scenario: Scenario, settings: dict[str, Any], vary: Any, out: Any
) -> tuple[Scenario, dict[str, Any]]:
    """Read once, and into the scenario, so that a folder needs neither them nor their paths."""
    hold = checked(settings)
    if not _FILES & hold.keys() or _shapes_network(vary):
        return scenario, settings
    with suppress(InputError):  # an earlier release began it, and left them among the settings
        if out is not None and _FILES & read_manifest(out)["settings"].get("hold", {}).keys():
            return scenario, settings
    read = of_stage(hold, "source", "generator", "network", "agents")
    return changed(scenario, **read), {name: x for name, x in hold.items() if name not in read}


def _shapes_network(vary: Any) -> bool:
    """Then a table of agents has to be laid over each point's network."""
    for key in vary if isinstance(vary, Mapping) else ():
        with suppress(InputError):
            if SETTINGS[setting_name(key)].stage in ("source", "generator"):
                return True
    return False
