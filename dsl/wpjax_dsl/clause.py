"""A statement that is being compiled."""

from typing import TYPE_CHECKING, Any

from wpjax_dsl.expressions import Names, meaning
from wpjax_dsl.kinds import Slot, Words
from wpjax_dsl.parser import parse_setting
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.structure import form_of, path_of
from wpjax_dsl.syntax import Statement
from wpjax_dsl.values import Group, Text, Value

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope


class Clause:
    """A statement whose keys are checked and compiled as they are asked for."""

    def __init__(self, scope: "Scope", statement: Statement) -> None:
        self.scope, self.statement, self.form, self.path = scope, statement, form_of(statement), path_of(statement)
        self.name = statement.name or ""
        self.arguments = {argument.key: argument for argument in statement.arguments}

    def __contains__(self, key: str) -> bool:
        return key in self.arguments

    def span(self, key: str) -> Span:
        """Where a key's value is written, or the keyword if it is not."""
        return self.arguments[key].value.span if key in self else self.statement.span

    def value(self, key: str, local: Names | None = None) -> Value:
        """What a key's value means, before it is held against the key's kind."""
        default = self.form.keys[key].default
        written = self.arguments[key].value if key in self else parse_setting(f"{key}={default}").value
        if isinstance(self.form.keys[key].kind, Words):
            items = written.parts if written.form == "tuple" else (written,)
            if all(item.form == "text" or (item.form == "name" and item.word not in self.scope.lets) for item in items):
                words = tuple(Text(item.span, item.word) for item in items)
                return Group(written.span, words) if written.form == "tuple" else words[0]
        return self.scope.once((self, key, "value"), written.span, lambda: meaning(self.scope, written, local or {}))

    def get(self, key: str, *, within: Any = True, local: Names | None = None) -> Any:
        """A key's value as its kind gives it, or None if it is left out and has no default."""
        if key not in self and self.form.keys[key].default is None:
            return None
        slot, kind = Slot(self.scope, key, f"{self.path}.{key}", within), self.form.keys[key].kind
        return self.scope.once((self, key), self.span(key), lambda: kind.take(self.value(key, local), slot))

    def one_of(self, *keys: str, required: bool = False) -> str | None:
        """Which of some alternatives is given."""
        given = [key for key in self.arguments if key in keys]
        if len(given) > 1:
            raise SpecError(
                self.arguments[given[1]].span, f"`{given[0]}` and `{given[1]}` cannot both be given", "Remove one."
            )
        if required and not given:
            listed = " or ".join(f"`{key}`" for key in keys)
            raise SpecError(
                self.statement.span,
                f"`{self.form.title}` needs {listed}",
                f"Add `{keys[0]}=`: {self.form.keys[keys[0]].about}.",
            )
        return given[0] if given else None

    def built(self) -> Any:
        """What the statement compiles to."""
        return self.scope.once(self, self.statement.span, lambda: self.form.build(self.scope, self))
