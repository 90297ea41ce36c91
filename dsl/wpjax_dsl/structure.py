"""The first check of a spec: its keywords, names and keys, before any value is looked at."""

import dataclasses
import re
from collections.abc import Sequence

from wpjax.errors import nearest
from wpjax_dsl import hints
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.syntax import Argument, Setting, Statement
from wpjax_dsl.table import Form, forms, keywords


def form_of(statement: Statement) -> Form:
    """The table's entry for a statement other than `let`."""
    table, keyword = forms(), statement.keyword
    if keyword == "study":
        kinds = [title.removeprefix("study ") for title in table if title.startswith("study ")]
        if statement.name not in kinds:
            cause = f"there is no study `{statement.name}`" if statement.name else "`study` needs a kind"
            raise SpecError(
                statement.name_span, cause, nearest(statement.name or "", kinds) + f"The kinds are {', '.join(kinds)}."
            )
        return table[f"study {statement.name}"]
    if keyword not in table:
        known = keywords()
        raise SpecError(
            statement.span,
            f"there is no statement `{keyword}`",
            hints.for_statement(keyword, list(table)) + f"The statements are {', '.join(known)}.",
        )
    return table[keyword]


def path_of(statement: Statement) -> str:
    """What the paths of a statement's keys start with: `rock`, `well.W1`, or `study.` and a study's name or kind."""
    label = next((a.value.word for a in statement.arguments if a.key == "name" and statement.keyword == "study"), None)
    return ".".join(part for part in (statement.keyword, label or statement.name) if part)


def _changed(statements: list[Statement], setting: Setting) -> list[Statement]:
    owner, _, key = setting.path.rpartition(".")
    lets = [argument.key for statement in statements if statement.keyword == "let" for argument in statement.arguments]

    def owns(statement: Statement) -> bool:
        if statement.keyword == "let":
            return not owner and any(argument.key == key for argument in statement.arguments)
        return path_of(statement) == owner

    def change(statement: Statement) -> Statement:
        kept = (argument for argument in statement.arguments if argument.key != key)
        return dataclasses.replace(statement, arguments=(*kept, Argument(key, setting.span, setting.value)))

    if any(map(owns, statements)):
        return [change(statement) if owns(statement) else statement for statement in statements]
    if owner in forms() and not forms()[owner].named and " " not in owner:
        return [*statements, change(Statement(owner, setting.span, None, setting.span, ()))]
    paths = [f"{path_of(s)}.{name}" for s in statements if s.keyword != "let" for name in form_of(s).keys]
    ending = [path for path in paths if path.endswith(f".{setting.path}")]
    hint = f"Did you mean `{ending[0]}`? " if ending else nearest(setting.path, [*paths, *lets])
    remedy = hint + "A path is like rock.kh, well.W1.skin, or a `let` name."
    raise SpecError(setting.span, f"the spec has no `{setting.path}`", remedy)


def checked(statements: Sequence[Statement], settings: Sequence[Setting]) -> list[Statement]:
    """The statements with the settings applied, once each is known to be well formed."""
    result = list(statements)
    for setting in settings:
        result = _changed(result, setting)
    seen: dict[str, Statement] = {}
    # The spec's own names, such as a region called `fault`, may start a line that continues a value.
    own = {a.key for s in result if s.keyword == "let" for a in s.arguments} | {s.name for s in result}
    for statement in result:
        if statement.keyword == "let":
            if statement.name or not statement.arguments:
                raise SpecError(
                    statement.name_span, "`let` needs a name, `=` and a value", "Write it like `let depth = 2000 m`."
                )
            continue
        form, path = form_of(statement), path_of(statement)
        _check_keys(statement, form, own)
        is_study = statement.keyword == "study"
        if form.named and not statement.name:
            raise SpecError(statement.span, f"`{form.title}` needs a name", f"Write it like `{form.title} A1 ...`.")
        if statement.name is not None and not form.named and not is_study:
            raise SpecError(
                statement.name_span, f"`{form.title}` takes no name", "Remove it, or write it as key=value."
            )
        if path in seen and not (is_study and all(argument.key != "name" for argument in statement.arguments)):
            remedy = (
                "Give each its own name." if statement.name else "Join the two; an indented line continues a statement."
            )
            raise SpecError(
                statement.name_span,
                f"`{path.replace('.', ' ', 1)}` is defined twice, first on line {seen[path].span.line}",
                remedy,
            )
        seen[path] = statement
    return result


def _check_keys(statement: Statement, form: Form, own: set[str | None]) -> None:
    text, given = statement.span.source.text, set()
    end = max((a.span.end for a in statement.arguments if a.span.source is statement.span.source), default=0)
    starts = "|".join(word for word in keywords() if word not in own)
    if stray := re.compile(rf"\n[ \t]+({starts})[ \t]+\w").search(text, statement.span.start, end):
        span = Span(statement.span.source, *stray.span(1))
        raise SpecError(span, f"`{stray[1]}` is indented", "An indented line continues the one above: unindent it.")
    for argument in statement.arguments:
        if argument.key not in form.keys:
            hint = hints.for_key(argument.key, form.title, {title: [*each.keys] for title, each in forms().items()})
            remedy = f"{hint}Its keys are {', '.join(form.keys)}; `wpjax help {form.title}` explains them."
            raise SpecError(argument.span, f"`{form.title}` has no key `{argument.key}`", remedy)
        if argument.key in given:
            raise SpecError(argument.span, f"`{argument.key}` is given twice", "Remove one.")
        given.add(argument.key)
    for name, key in form.keys.items():
        if key.required and name not in given:
            raise SpecError(statement.span, f"`{form.title}` needs `{name}`", f"Add `{name}=`: {key.about}.")
