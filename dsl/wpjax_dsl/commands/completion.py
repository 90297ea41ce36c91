"""`wpjax completion`."""

import enum
from typing import Annotated

import typer


class Shell(enum.StrEnum):
    """The shells that there is a script for."""

    bash = "bash"
    zsh = "zsh"
    fish = "fish"


def completion(context: typer.Context, shell: Annotated[Shell, typer.Argument(show_default=False)]) -> None:
    """Print a script that completes this command in a shell.

    \b
    bash: add to ~/.bashrc   eval "$(wpjax completion bash)"
    zsh:  add to ~/.zshrc    eval "$(wpjax completion zsh)"    after compinit
    fish: run once           wpjax completion fish > ~/.config/fish/completions/wpjax.fish
    """
    from wpjax_dsl import shells

    print(shells.SCRIPTS[shell.value](shells.commands_of(context.find_root().command)))
