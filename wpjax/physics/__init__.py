"""Evaluation: fluids, grids, wells and the flow solvers. Nothing here searches."""
