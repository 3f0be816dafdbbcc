"""``solara run server.py`` serves the page."""

from opinion_model.app.page import Layout, Page

__all__ = ["Layout", "Page"]
