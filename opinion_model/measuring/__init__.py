"""Measures: what is asked of runs, and taking it from any engine's."""
