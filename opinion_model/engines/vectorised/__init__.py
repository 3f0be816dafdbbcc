"""The same runs as the Mesa model makes, many at once, compiled by Numba."""
