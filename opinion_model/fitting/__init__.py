"""Fitting the dials to observed opinions. docs/fitting.md has the method."""
