"""A rectangle's decline, and the number and positions of its wells (Zhang et al., 2019)."""
