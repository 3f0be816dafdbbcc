"""The page as a widget, which carries messages between the front end and a `Session`."""

import anywidget
import traitlets

from opinion_model.app import frontend
from opinion_model.app.session import Session
from opinion_model.app.site import Site
from opinion_model.app.wire import pack


class Stage(anywidget.AnyWidget):
    _esm = frontend.script()
    _css = frontend.stylesheet()
    host = traitlets.Unicode("page").tag(sync=True)


def connect(stage: Stage, site: Site) -> Session:
    session = Session(site, lambda message: stage.send(*pack(message)))
    stage.on_msg(lambda _, request, buffers: session.handle(request, buffers))
    return session
