"""Cells from CSV, spaced text, workbooks and DataFrames, before anything is made of them."""
