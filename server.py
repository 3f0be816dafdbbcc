"""``solara run server.py`` serves the page."""

from opinion_model.app.page import Page

__all__ = ["Page"]
