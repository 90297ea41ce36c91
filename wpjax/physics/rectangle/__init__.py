"""A closed homogeneous rectangle, solved by superposition and with no grid (Zhang et al., 2019)."""
