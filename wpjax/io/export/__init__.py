"""Results as the text that spreadsheets, mapping programs and simulators read."""
