"""Thin wrappers that carry the page's messages. Nothing else in the page knows how."""
