"""Text to a syntax tree. Nothing here imports JAX."""

import hashlib
import io
import re
import sys
import textwrap
import unicodedata
from pathlib import Path
from typing import Any

import lark
from lark import Token

from wpjax.errors import InputError
from wpjax.io.text import ARCHIVE, decode, plain, read_bytes
from wpjax_dsl import hints
from wpjax_dsl.cache import Cache
from wpjax_dsl.source import Source, Span, SpecError
from wpjax_dsl.syntax import Argument, Expression, Setting, Spec, Statement

MOST_BYTES = 2**20
MOST_DEPTH = 100


_parsers: list[lark.Lark] = []


def load_tables(cache: Cache) -> lark.Lark:
    """The parser, made once. Its tables take ten times as long to build as to load."""
    if not _parsers:
        grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")
        name = "grammar-" + hashlib.sha256(f"{grammar}{lark.__version__}{sys.version}".encode()).hexdigest()
        if (tables := cache.get(name)) is None:
            lark.Lark(grammar, parser="lalr", start=["spec", "value"]).save(saved := io.BytesIO())
            cache.put(name, tables := saved.getvalue())
        _parsers.append(lark.Lark.load(io.BytesIO(tables)))
    return _parsers[0]


def _too_deep(span: Span) -> SpecError:
    return SpecError(span, f"this value is nested more than {MOST_DEPTH} deep", "Split it up with `let`.")


def _check_brackets(source: Source) -> None:
    """Refuse at once what would take the parser seconds to find too deep."""
    depth = 0
    for found in re.finditer(r"""[()]|"[^"\n]*"|'[^'\n]*'|#.*|\n(?=[^\s#)])""", source.text):
        depth = 0 if found[0] == "\n" else depth + (found[0] == "(") - (found[0] == ")")
        if depth > 100 * MOST_DEPTH:
            raise _too_deep(Span(source, *found.span()))


@lark.v_args(inline=True)
class _Builder(lark.visitors.Transformer_NonRecursive[Token, Any]):
    def __init__(self, source: Source, offset: int) -> None:
        super().__init__()
        self.source, self.offset = source, offset

    def _span(self, token: Token) -> Span:
        start = self.offset + (token.start_pos or 0)
        return Span(self.source, start, start + len(token))

    def _node(self, form: str, word: str, span: Span, *parts: Expression | Token) -> Expression:
        inner = tuple(part for part in parts if isinstance(part, Expression))
        depth = 1 + max((part.depth for part in inner), default=0)
        if depth > MOST_DEPTH:
            raise _too_deep(span)
        return Expression(form, word, span, inner, depth)

    def number(self, token: Token) -> Expression:
        return self._node("number", str(token), self._span(token))

    def text(self, token: Token) -> Expression:
        return self._node("text", token[1:-1], self._span(token))

    def name(self, token: Token) -> Expression:
        return self._node("name", str(token), self._span(token))

    def unary(self, operator: Token, operand: Expression) -> Expression:
        return self._node("operator", str(operator), self._span(operator).to(operand.span), operand)

    def binary(self, left: Expression, operator: Token, right: Expression) -> Expression:
        return self._node("operator", "*" if operator in "·×" else str(operator), left.span.to(right.span), left, right)

    def beside(self, left: Expression, right: Expression) -> Expression:
        return self._node("operator", " ", left.span.to(right.span), left, right)

    def call(self, *parts: Any) -> Expression:
        return self._node("call", parts[0][:-1], self._span(parts[0]).to(self._span(parts[-1])), *parts)

    def group(self, *parts: Any) -> Expression:
        span = self._span(parts[0]).to(self._span(parts[-1]))
        return (
            self._node("operator", "()", span, parts[1]) if len(parts) == 3 else self._node("tuple", "", span, *parts)
        )

    def argument(self, key: Token, value: Expression) -> Argument:
        name, start = key[:-1].strip(), self._span(key).start
        return Argument(name, Span(self.source, start, start + len(name)), value)

    def statement(self, keyword: Token, *rest: Token | Argument) -> Statement:
        label = rest[0] if rest and isinstance(rest[0], Token) else None
        name = None if label is None else label[1:-1] if label.type == "STRING" else str(label)
        arguments = tuple(part for part in rest if isinstance(part, Argument))
        return Statement(str(keyword), self._span(keyword), name, self._span(label or keyword), arguments)

    def spec(self, *statements: Statement) -> tuple[Statement, ...]:
        return statements


def _explain(source: Source, position: int, expected: set[str], ended: bool) -> SpecError:
    text, rest = source.text, "" if ended else source.text[position:]
    found = re.match(r"[\w.]+|\*\*|.?", rest)
    word = found[0] if found else ""
    span = Span(source, position, position + len(word))
    cause = f"unexpected `{word}`" if word else "the statement ends too soon"
    if word in ('"', "'"):
        return SpecError(span, "this text has no closing quote", "Close it on the same line.")
    if not ended and (hint := hints.for_syntax(text, position)):
        return SpecError(span, cause, hint)
    if re.match(r"\w+[ \t]*=(?!=)", rest) and "NAME" in expected and "NUMBER" not in expected:
        return SpecError(
            span, f"`{word}=` stands where a statement should start", "Indent it to continue the line above."
        )
    if word == "*" and text[position - 1 : position] == "*":
        return SpecError(span, "unexpected `**`", "Write a power with `^`.")
    if "NUMBER" in expected and "SIGN" in expected and "TIMES" not in expected:
        return SpecError(span, f"{cause}: a value is missing", "Give a number, a name, or text in quotes.")
    if word == "=":
        return SpecError(span, cause, "Give the key before it a value; or to compare, write `==`.")
    if word == ",":
        return SpecError(
            span, cause, "Separate keys with spaces, put lists in parentheses, and write 1234.5 for 1,234.5."
        )
    if word[:1] in ("<", ">") or rest[:2] in ("==", "!="):
        return SpecError(span, cause, "Join two comparisons with `and`.")
    if "CLOSE" in expected and "KEY" not in expected:
        return SpecError(span, f"{cause}: a `(` is still open", "Close it, or indent the line that continues it.")
    return SpecError(span, cause, "A statement is `keyword [name] key=value ...`, with text in quotes.")


def _parse(source: Source, start: str, offset: int = 0) -> Any:
    _check_brackets(source)
    try:
        return _Builder(source, offset).transform(load_tables(Cache(None, 0)).parse(source.text[offset:], start=start))
    except lark.exceptions.VisitError as error:
        raise error.orig_exc from None
    except lark.UnexpectedCharacters as error:
        raise _explain(source, offset + (error.pos_in_stream or 0), set(error.allowed or ()), False) from None
    except lark.UnexpectedToken as error:
        ended, before = error.token.type in ("$END", "_NEWLINE"), (error.token_history or [None])[-1]
        position = error.token.end_pos if error.token.type == "$END" else error.token.start_pos
        position = before.end_pos if ended and before else position
        raise _explain(source, offset + (position or 0), set(error.accepts or error.expected), ended) from None


def parse_text(text: str, path: Path) -> Spec:
    """The spec in `text`. Files that it names are looked for beside `path`."""
    text = unicodedata.normalize("NFC", text)
    statements = re.sub(r"(?m)^[ \t]*#.*", "", text)
    source = Source(str(path), textwrap.dedent(text) if re.match(r"\s*?(^|\n)[ \t]+\S", statements) else text)
    return Spec(path, source, _parse(source, "spec"))


def parse_file(path: Path) -> Spec:
    """The spec in a file."""
    try:
        if (data := read_bytes(path, MOST_BYTES)).startswith(ARCHIVE):
            raise InputError(f"{path} is a workbook or an archive, not a spec", "Save the spec as plain text.")
        text = decode(data, path)
    except InputError as error:
        raise SpecError(None, error.cause, error.remedy) from None
    return parse_text(text, path)


def parse_setting(text: str, option: str = "--set") -> Setting:
    """`PATH=VALUE`, as given to an option."""
    source = Source(option, plain(text))
    path, equals, _ = source.text.partition("=")
    if not equals or not path.strip():
        raise SpecError(
            Span(source, 0, len(text)), "a setting is PATH=VALUE", f'Write it like {option} "demand.rate=7 MMscfd".'
        )
    return Setting(path.strip(), Span(source, 0, len(path)), _parse(source, "value", len(path) + 1))
