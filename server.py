"""``solara run server.py`` serves the page."""

from opinion_model.app.hosts.solara_page import Layout, Page

__all__ = ["Layout", "Page"]
