"""What every kind of value shares."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from wpjax_dsl.values import Value

if TYPE_CHECKING:
    from wpjax_dsl.scope import Scope


@dataclass(frozen=True)
class Slot:
    """Where a value is going.

    Attributes:
        path: the value's path; a tuple's items add `.1`, `.2` and so on.
        within: the cells in which a map is used, and so has to be in range.
    """

    scope: "Scope"
    key: str
    path: str
    within: Any = True


class Kind(Protocol):
    """What a key takes."""

    def take(self, value: Value, slot: Slot) -> Any:
        """Check the value and convert it."""
