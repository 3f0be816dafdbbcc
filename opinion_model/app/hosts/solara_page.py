"""The Solara page: one widget, whose messages go to one `Session` for each tab."""

from collections.abc import Callable
from typing import Any

import solara

import opinion_model.engines.mesa_engine  # noqa: F401  (now, so that the first visitor does not wait)
from opinion_model.app import site
from opinion_model.app.hosts import solara_setup
from opinion_model.app.hosts.widget import Stage, connect

solara_setup.configure()


@solara.component
def Page() -> None:
    element = Stage.element()  # type: ignore[attr-defined]

    def open_session() -> Callable[[], None]:
        return connect(solara.get_widget(element), site.current).close

    solara.use_effect(open_session, [])


@solara.component
def Layout(children: list[Any]) -> Any:
    """Solara looks for this name. Its own layout would put a second, hidden page under ours."""
    return solara.Div(children=children)
