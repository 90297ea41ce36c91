"""Completion scripts for bash, zsh and fish. Each holds all its words, so pressing Tab starts no Python."""

import re
import shlex
from dataclasses import dataclass
from typing import Any

import typer

from wpjax_dsl import shipped
from wpjax_dsl.reference.sections import general, statements, studies

_SPECS, _FOLDERS, _FILES = "specs", "folders", "files"
Offer = str | tuple[str, ...]
"""What can stand in a place: a kind of path, or these words."""


@dataclass(frozen=True)
class Flag:
    """An option. `offer` is None if it takes no value."""

    name: str
    about: str
    offer: Offer | None


@dataclass(frozen=True)
class Command:
    """A command, and what its argument can be."""

    name: str
    about: str
    offer: Offer
    flags: list[Flag]


def _offer(usage: str) -> Offer:
    """What a value can be, from the way that the help shows it."""
    if "|" in usage:
        return tuple(re.findall(r"\w+(?=\|)|(?<=\|)\w+", usage))
    paths = {"SPEC": _SPECS, "FOLDER": _FOLDERS, "FILE": _FILES, r"\.\w+$": _FILES}
    return next((kind for pattern, kind in paths.items() if re.search(pattern, usage)), ())


def _first_sentence(text: str) -> str:
    return re.split(r"\.(?:\s|$)|, as in|, such as", text, maxsplit=1)[0]


def commands_of(group: Any) -> list[Command]:
    """The commands and flags of the application."""
    named = {"example": tuple(shipped.examples()), "help": (*statements(), "study", *general())}
    found = []
    for name, command in group.commands.items():
        offer: Offer = named.get(name, ())
        flags = [Flag("--help", "Show the help", None)]
        for each in command.params:
            if record := each.get_help_record(typer.Context(command)):
                if each.param_type_name == "argument":
                    offer = offer or _offer(record[0])
                else:
                    about, value = _first_sentence(each.help or ""), None if each.is_flag else _offer(record[0])
                    flags += [Flag(flag, about, value) for flag in (*each.opts, *each.secondary_opts)]
        found.append(Command(name, _first_sentence(command.help or ""), offer, flags))
    return found


def _bash(commands: list[Command]) -> str:
    def action(offer: Offer) -> str:
        paths = {_SPECS: "-o plusdirs -f -X '!*.wp'", _FOLDERS: "-d", _FILES: "-f"}
        return f"offer=({paths[offer] if isinstance(offer, str) else '-W ' + shlex.quote(' '.join(offer))})"

    cases = [f'": -"*) {action(("--help", "--version"))} ;;']
    cases += [f'": "*) {action(tuple(command.name for command in commands))} ;;']
    cases += [f'"help:study "*) {action(tuple(studies()))} ;;']
    for command in commands:
        cases += [f'"{command.name}:{f.name} "*) {action(f.offer)} ;;' for f in command.flags if f.offer is not None]
        cases += [f'"{command.name}:"*" -"*) {action(tuple(flag.name for flag in command.flags))} ;;']
        cases += [f'"{command.name}:"*) {action(command.offer)} ;;']
    return "\n".join(
        [
            "_wpjax() {",
            '    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD-1]} place=":" offer line',
            '    [[ $word == "=" ]] && word=""',
            '    [[ $before == "=" ]] && before=${COMP_WORDS[COMP_CWORD-2]}',
            '    ((COMP_CWORD > 1)) && place="${COMP_WORDS[1]}:$before"',
            '    case "$place $word" in',
            *(f"        {case}" for case in cases),
            "        *) return ;;",
            "    esac",
            "    COMPREPLY=()",
            "    [[ ${offer[0]} == -W ]] || { compopt -o filenames 2>/dev/null; word=${word//\\\\ / }; }",
            '    while IFS= read -r line; do COMPREPLY+=("$line"); done < <(compgen "${offer[@]}" -- "$word")',
            "}",
            "complete -F _wpjax wpjax",
        ]
    )


def _zsh(commands: list[Command]) -> str:
    def action(offer: Offer) -> str:
        paths = {_SPECS: '_files -g "*.wp"', _FOLDERS: "_files -/", _FILES: "_files"}
        return paths[offer] if isinstance(offer, str) else f"({' '.join(offer)})" if offer else " "

    def option(flag: Flag) -> str:
        about = re.sub(r"[][:]", r"\\\g<0>", flag.about)
        return f"*{flag.name}[{about}]" if flag.offer is None else f"*{flag.name}=[{about}]:value:{action(flag.offer)}"

    cases = []
    for command in commands:
        places = [f"1:argument:{action(command.offer)}"] if command.offer else []
        kinds = f"2:study:{{[[ $words[2] == study ]] && compadd {' '.join(studies())}}}"
        words = [*map(option, command.flags), *places, *[kinds] * (command.name == "help")]
        cases.append(f"        {command.name}) _arguments {shlex.join(words)} ;;")
    return "\n".join(
        [
            "#compdef wpjax",
            "_wpjax() {",
            f"    local -a known=({shlex.join(f'{command.name}:{command.about}' for command in commands)})",
            "    if ((CURRENT == 2)); then",
            "        [[ $PREFIX == -* ]] && compadd -- --help --version || _describe command known",
            "        return",
            "    fi",
            "    shift words; ((CURRENT--))",
            "    case $words[1] in",
            *cases,
            "    esac",
            "}",
            "compdef _wpjax wpjax",
        ]
    )


def _fish(commands: list[Command]) -> str:
    def action(offer: Offer) -> list[str]:
        if not isinstance(offer, str):
            return ["-a", " ".join(offer)]
        calls = {_SPECS: "__fish_complete_suffix .wp", _FOLDERS: "__fish_complete_directories"}
        return ["-k", "-a", f"({calls[offer]})"] if offer in calls else ["-F"]

    rules = [["-f"], *(["-n", "__fish_use_subcommand", "-l", flag] for flag in ("help", "version"))]
    rules += [["-n", "__wpjax_after 'help study$'", *action(tuple(studies()))]]
    for command in commands:
        within = ["-n", f"__wpjax_after '{command.name}( |$)'"]
        first = ["-n", f"__wpjax_after '{command.name}$'"]
        rules += [["-n", "__fish_use_subcommand", "-a", command.name, "-d", command.about]]
        rules += [[*(within if command.offer == _SPECS else first), *action(command.offer)]]
        for flag in command.flags:
            value = [] if flag.offer is None else ["-r" if flag.offer == _FILES else "-x", *action(flag.offer)]
            rules += [[*within, "-l", flag.name.removeprefix("--"), "-d", flag.about, *value]]
    typed = '(string join " " -- (commandline -opc)[2..-1])'
    start = ["function __wpjax_after", f'    string match -qr "^$argv" -- {typed}', "end"]
    return "\n".join([*start, *(f"complete -c wpjax {shlex.join(rule)}" for rule in rules)])


SCRIPTS = {"bash": _bash, "zsh": _zsh, "fish": _fish}
