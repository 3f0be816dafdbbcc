"""The Solara page: one widget, whose messages go to one `Session` for each tab."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import solara

import opinion_model.engines.mesa_engine  # noqa: F401  (now, so that the first visitor does not wait)
from opinion_model.app import site
from opinion_model.app.hosts import solara_setup
from opinion_model.app.session import Session
from opinion_model.app.wire import pack

solara_setup.configure()
_STATIC = Path(__file__).parents[1] / "static"
_IMPORT = re.compile(r'^import [^;]* from "\./([\w.]+)";\n', re.MULTILINE)


def _bundle(name: str, seen: set[str]) -> str:
    """anywidget takes a single module, so each file is put after those that it imports."""
    if name in seen:
        return ""
    seen.add(name)
    source = (_STATIC / name).read_text("utf-8")
    return "".join(_bundle(other, seen) for other in _IMPORT.findall(source)) + _IMPORT.sub(
        "", source
    )


class Stage(anywidget.AnyWidget):
    _esm = _bundle("main.js", set())
    _css = (_STATIC / "page.css").read_text("utf-8")


@solara.component
def Page() -> None:
    element = Stage.element()  # type: ignore[attr-defined]

    def connect() -> Callable[[], None]:
        stage = solara.get_widget(element)
        session = Session(site.current, lambda message: stage.send(*pack(message)))

        def receive(_: Any, request: Any, buffers: list[memoryview]) -> None:
            session.handle(request, buffers)

        stage.on_msg(receive)
        return session.close

    solara.use_effect(connect, [])


@solara.component
def Layout(children: list[Any]) -> Any:
    """Solara looks for this name. Its own layout would put a second, hidden page under ours."""
    return solara.Div(children=children)
