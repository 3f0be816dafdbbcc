"""The JavaScript and CSS in static/, as hosts need them. There is no build step."""

import json
from pathlib import Path

_STATIC = Path(__file__).with_name("static")


def script(entry: str = "main.js") -> str:
    """One module, whose default export is that of ``entry``."""
    paths = sorted(_STATIC.rglob("[!.]*.js"))
    sources = {path.relative_to(_STATIC).as_posix(): path.read_text("utf-8") for path in paths}
    loader = sources.pop("loader.js")
    return f"{loader}\nexport default (await load({json.dumps(sources)}, {entry!r})).default;\n"


def stylesheet() -> str:
    return (_STATIC / "page.css").read_text("utf-8")
