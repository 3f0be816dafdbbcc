"""Published networks and reference answers, which are used if they lie beside the checkout."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "shared"
needed = pytest.mark.skipif(not FOLDER.is_dir(), reason="the outside reference data are absent")


def cases(name, key=None):
    if not FOLDER.is_dir():
        return [None]
    content = json.loads((FOLDER / name).read_text("utf-8"))
    return content[key] if key else content
