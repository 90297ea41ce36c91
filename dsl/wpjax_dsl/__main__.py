"""`python -m wpjax_dsl` is the `wpjax` command."""

from wpjax_dsl.cli import main

main()
