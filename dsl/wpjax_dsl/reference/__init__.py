"""The language reference: prose from the Markdown files here, and the keys from the table of statements."""
