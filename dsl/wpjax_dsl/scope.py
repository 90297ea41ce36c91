"""The state of one compilation. Statements are compiled on demand, so their order in a spec does not matter."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from wpjax import units
from wpjax.errors import InputError
from wpjax_dsl import graph
from wpjax_dsl.clause import Clause as Clause
from wpjax_dsl.coordinates import COORDINATES, coordinate
from wpjax_dsl.decks import deck_of
from wpjax_dsl.expressions import CONSTANTS, FUNCTIONS, meaning
from wpjax_dsl.graph import Node
from wpjax_dsl.measures import Display, measure_of
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.syntax import Argument, Spec, Statement
from wpjax_dsl.table import forms, keywords
from wpjax_dsl.values import Condition, Group, Quantity, Value

T = TypeVar("T")
_MOST_ITEMS = 100_000


@dataclass(frozen=True)
class Parameter:
    """A number or a map that has a path."""

    node: Node
    quantity: Quantity
    measure: str | None

    def as_quantity(self) -> Quantity:
        """Its value, in a form that follows the parameter when that changes."""
        return dataclasses.replace(self.quantity, node=self.node)


class Scope:
    """A spec being compiled.

    Attributes:
        names: coordinates and `let` names.
        parameters: by path.
        shaping: the paths of numbers that shape the model, such as a count of cells.
        frozen: those, and the paths of what is simulated once. Neither can be changed afterwards.
        tangents: for some studies, a better form of `smooth` for first derivatives, which holds for nothing else.
        realizations: how many the maps have that have more than one.
        fitted: what earlier matches put in place of the spec's own numbers, by path.
        fits: what each `study match` of this scope will put there.
        progress: told what a long study is doing, and the fraction done.
    """

    def __init__(self, spec: Spec, statements: Sequence[Statement], system: str | None) -> None:
        self.spec, self.display = spec, Display(system, oil=any(s.keyword in ("oil", "tank") for s in statements))
        self.statements, self.keywords = statements, keywords()
        self.fitted: dict[str, Node] = {}
        self.fits: dict[Clause, dict[str, Node]] = {}
        self.parameters: dict[str, Parameter] = {}
        self.shaping: set[str] = set()
        self.frozen: set[str] = set()
        self.tangents: dict[Clause, Node] = {}
        self.warnings: list[str] = []
        self.realizations = 1
        self.progress: Callable[[str, float], None] = lambda *_: None
        self._done: dict[object, Any] = {}
        self._started: set[object] = set()
        self.clauses = [Clause(self, statement) for statement in statements if statement.keyword != "let"]
        self.lets: dict[str, Argument] = {}
        self.names: dict[str, Callable[[Span], Value]] = {
            name: functools.partial(self._coordinate, name) for name in COORDINATES
        }
        for argument in (a for statement in statements if statement.keyword == "let" for a in statement.arguments):
            self._declare(argument)

    def after(self, match: Clause) -> "Scope":
        """A scope, yet to be compiled, for the studies that follow a match. Files are not read again."""
        later = Scope(self.spec, self.statements, None)
        later.display, later.realizations = self.display, self.realizations
        later.fitted = self.fitted | self.fits[match]
        later._done = {
            key: made
            for key, made in self._done.items()
            if isinstance(made, Node) and not graph.paths_of([made], beyond_held=True)
        }
        earlier = self.all("study")[: self.all("study").index(match) + 1]
        later._done |= {new: old.built() for new, old in zip(later.all("study"), earlier, strict=False)}
        return later

    def _declare(self, argument: Argument) -> None:
        name = argument.key
        taken = {
            "a coordinate": COORDINATES,
            "a function": FUNCTIONS,
            "a word of the language": (*CONSTANTS, "and", "or", "not"),
        }
        for what, words in {**taken, "a unit": units.TABLE, "defined": self.lets}.items():
            if units.spelling(name) in words or name in words:
                raise SpecError(argument.span, f"`{name}` is already {what}", "Choose another name.")
        self.lets[name] = argument
        self.names[name] = lambda span: self.once(
            name, span, lambda: self._let(name, meaning(self, argument.value, {}))
        )

    def _let(self, path: str, value: Value) -> Value:
        if len(self.parameters) > _MOST_ITEMS or path.count(".") > 2:
            raise SpecError(value.span, "this list is too long or too deeply nested", "Put long lists in a file.")
        if isinstance(value, Group):
            return Group(value.span, tuple(self._let(f"{path}.{k}", item) for k, item in enumerate(value.items, 1)))
        if isinstance(value, Quantity):
            return dataclasses.replace(
                value, node=graph.named(path, self.parameter(path, value, measure_of(value.dimension)))
            )
        return Condition(value.span, graph.named(path, value.node)) if isinstance(value, Condition) else value

    def _coordinate(self, name: str, span: Span) -> Value:
        return self.once(name, span, lambda: coordinate(self, name, span))

    def once(self, key: object, span: Span, make: Callable[[], T]) -> T:
        """`make()`, the first time that `key` is asked for."""
        if key not in self._done:
            if key in self._started:
                raise SpecError(span, f"`{span.text}` depends on itself", "Break the circle.")
            self._started.add(key)
            try:
                self._done[key] = make()
            except RecursionError:
                raise SpecError(
                    span, "names and values are nested too deeply", "Define each name before its use."
                ) from None
        return cast(T, self._done[key])

    def all(self, keyword: str) -> list[Clause]:
        """The statements with a keyword, in order."""
        return [clause for clause in self.clauses if clause.statement.keyword == keyword]

    def find(self, keyword: str) -> Clause | None:
        """The statement with a keyword, if there is one."""
        return next(iter(self.all(keyword)), None)

    def need(self, keyword: str, span: Span, user: str) -> Clause:
        """The statement with a keyword, which `user` cannot do without."""
        if (clause := self.find(keyword)) is None:
            keys = " ".join(f"{name}=..." for name, key in forms()[keyword].keys.items() if key.required)
            instead = " in place of `grid`" * bool(keyword in ("rectangle", "tank") and self.find("grid"))
            remedy = f"Add a line `{keyword} {keys or '...'}`{instead}; `wpjax help {keyword}` explains it."
            raise SpecError(span, f"{user} needs a `{keyword}` statement", remedy)
        return clause

    def or_default(self, keyword: str, span: Span) -> Clause:
        """The statement with a keyword, or an empty one."""
        return self.find(keyword) or self.once(
            (keyword,), span, lambda: Clause(self, Statement(keyword, span, None, span, ()))
        )

    def shape(self, span: Span) -> tuple[int, int, int]:
        """(nx, ny, nz)."""
        grid, deck = self.need("grid", span, "a map"), deck_of(self)
        grid.one_of("cells", "deck", required=True)
        nx, ny, nz = deck.value.grid.shape if deck else grid.get("cells")
        return nx, ny, nz

    def file(self, name: str) -> str:
        """A path that the spec names, from the spec's folder."""
        return str(self.spec.path.parent.absolute() / name.replace("\\", "/"))

    def parameter(self, path: str, quantity: Quantity, measure: str | None) -> Node:
        """Give a number a path."""
        node = Node("parameter", path, (self.fitted.get(path, quantity.node),))
        self.parameters[path] = Parameter(node, quantity, measure)
        return node

    def structural(self, node: Node) -> Any:
        """The value of a node that shapes the model, and so cannot follow a parameter afterwards."""
        self.shaping |= (paths := graph.paths_of([node], beyond_held=True))
        self.frozen |= paths
        return node.value

    @contextlib.contextmanager
    def blaming(self, span: Span | Callable[[InputError], tuple[Span, str]]) -> Iterator[None]:
        """Point the library's errors at a span, or at what a function gives: a span, and words to put first."""
        try:
            yield
        except SpecError:
            raise
        except InputError as error:
            place, prefix = (span, "") if isinstance(span, Span) else span(error)
            raise SpecError(place, prefix + error.cause, error.remedy) from None

    def compute(self, node: Node, span: Span) -> Any:
        """The value of a node that reads a file or may otherwise be refused."""
        with self.blaming(span):
            return node.value

    def warn(self, span: Span, text: str) -> None:
        """Note something doubtful."""
        self.warnings.append(f"{span.source.name}:{span.line}: {text}")
