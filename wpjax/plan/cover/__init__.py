"""Wells by connected volume (Wang and Deutsch)."""
