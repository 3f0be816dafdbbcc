"""Matplotlib figures. Each ``plot_…`` draws on ``ax``; each ``…_figure`` needs no pyplot."""
