"""Figures, layouts, tables and sentences."""
