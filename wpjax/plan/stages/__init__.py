"""Development stages by dynamic programming (Ebnolnassir, 1970): how fast to produce, when to drill, what to build."""
