"""Print a graph as a Python script that uses only the public library."""

import copy
import keyword
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from wpjax_dsl.graph import Node, upstream
from wpjax_dsl.source import printable

_HEADER = """\
import jax
import jax.numpy as jnp

import wpjax
from wpjax import units as u

jax.config.update("jax_enable_x64", True)
"""
_WIDTH = 110
_BINDING = {"|": 2, "&": 3, "+": 4, "-": 4, "*": 5, "/": 5, "neg": 6, "**": 7}  # comparisons are 1
_TIGHTEST = 9


class _Printer:
    def __init__(self) -> None:
        self.names: dict[Node, str] = {}
        self.taken = {"jax", "jnp", "wpjax", "u", "print", *keyword.kwlist}

    def declare(self, node: Node) -> str:
        self.names[node] = self._fresh(node.word)
        return self.names[node]

    def assign(self, node: Node, indent: int = 0) -> str:
        source = self.write(node.parts[0], indent)
        return f"{' ' * indent}{self.declare(node)} = {source}"

    def define(self, node: Node) -> list[str]:
        name, inner = self.declare(node), copy.copy(self)
        given = {path: self._fresh(path) for path in node.arguments}
        inner.names = self.names | {
            step: given[step.word] for step in node.body if step.form == "parameter" and step.word in given
        }
        steps = [inner.assign(step, 4) for step in node.body if step.form == "named"]
        return ["", f"def {name}({', '.join(given.values())}):", *steps, f"    return {inner.write(node.body[-1])}", ""]

    def _fresh(self, word: str) -> str:
        plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"\W|^(?=\d)|^__|^$", "_", plain)
        for number in range(2, len(self.taken) + 3):
            if name not in self.taken:
                break
            name = f"{stem}_{number}"
        self.taken.add(name)
        return name

    def write(self, node: Node, indent: int = 0, binding: int = 0) -> str:
        match node.form:
            case "named" | "function":
                return self.names[node]
            case "parameter":
                return self.names.get(node) or self.write(node.parts[0], indent, binding)
            case "item":
                return f"{self.write(node.parts[0], indent, _TIGHTEST)}[{node.word}]"
            case "literal":
                return node.word
            case "attribute":
                return f"{self.write(node.parts[0], indent, _TIGHTEST)}.{node.word}"
            case "operator":
                return self._operator(node, indent, binding)
        items = [self.write(part, indent + 4) for part in node.parts]
        items += [f"{key}={self.write(part, indent + 4)}" for key, part in node.keywords.items()]
        if node.form == "each" and len(set(items)) == 1 and np.ndim(node.parts[0].value) == 0:
            return self.write(node.parts[0], indent, binding)
        start, end = {"call": (f"{node.word}(", ")"), "tuple": ("(", ")"), "each": ("jnp.array([", "])")}[node.form]
        line = start + ", ".join(items) + "," * (node.form == "tuple" and len(items) == 1) + end
        if indent + len(line) <= _WIDTH - 12 and "\n" not in line:
            return line
        return "\n".join([start, *(f"{' ' * (indent + 4)}{item}," for item in items), " " * indent + end])

    def _operator(self, node: Node, indent: int, binding: int) -> str:
        own = _BINDING.get(node.word, 1)
        if node.word == "neg":
            text = "-" + self.write(node.parts[0], indent, own)
        else:
            left = self.write(node.parts[0], indent, own + (node.word == "**" or own == 1))
            text = f"{left} {node.word} {self.write(node.parts[1], indent, own + 1)}"
        return f"({text})" if own < binding else text


def write_script(title: str, results: Sequence[tuple[str, Mapping[str, Node]]]) -> str:
    """A script that computes and prints the figures of each named study."""
    printer, lines = _Printer(), [f"# Compiled from {printable(title)!a}. Every figure is in SI.", _HEADER]
    for name, figures in results:
        for node in upstream(figures.values()):
            if node.form == "named" and node not in printer.names:
                lines.append(printer.assign(node))
            elif node.form == "function" and node not in printer.names:
                lines += printer.define(node)
        lines += [f"print({f'{name} {label}:'!r}, {printer.write(node)})" for label, node in figures.items()]
        lines.append("")
    return "\n".join(lines)
