"""Exact results, as pure functions of a scenario. docs/mathematics.md derives them."""
