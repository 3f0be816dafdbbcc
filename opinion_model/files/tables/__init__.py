"""Cells from text, workbooks, statistics files and DataFrames, before anything is made of them."""
