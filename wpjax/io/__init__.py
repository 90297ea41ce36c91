"""Reading users' files. Nothing here computes."""
