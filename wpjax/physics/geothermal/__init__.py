"""A liquid geothermal reservoir: its simulator, and the superposition of its runs."""
