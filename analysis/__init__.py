"""Figures and the reproduction of the paper. Run ``python -m analysis`` in the checkout."""
