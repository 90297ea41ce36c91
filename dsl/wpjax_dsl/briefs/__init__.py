"""What a report says of each kind of study: a module named after the kind, with `brief(report, outcome)`."""
