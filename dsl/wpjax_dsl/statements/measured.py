"""What a well was seen to do."""

from dataclasses import dataclass

from wpjax_dsl import measures
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Several, Slot
from wpjax_dsl.source import SpecError
from wpjax_dsl.statements.fluids import PRESSURE
from wpjax_dsl.table import Key
from wpjax_dsl.values import Group, Value, describe, quantity

KINDS = {"rate": Number("rate", most=1e7), "pressure": PRESSURE}
_SHAPE = "a rate, a pressure or both, with their units: `(1.2 MMscfd, 1800 psia)`"


@dataclass(frozen=True)
class _Measured:
    """A rate, a pressure or both, in either order, by their measures."""

    def take(self, value: Value, slot: Slot) -> dict[str, Node]:
        names: list[str] = []
        for item in value.items if isinstance(value, Group) else (value,):
            name = measures.measure_of(quantity(item, "`measured`").dimension) or ""
            if name not in KINDS or name in names:
                cause = f"`measured` has a second {name}" if name in names else f"`measured` cannot be {describe(item)}"
                raise SpecError(item.span, cause, f"Give {_SHAPE}.")
            names.append(name)
        return dict(zip(names, Several(tuple(KINDS[name] for name in names), _SHAPE).take(value, slot), strict=True))


KEYS = {"measured": Key(_Measured(), "the rate it was seen to make, its static pressure then, or both")}
"""The keys that `well` takes for `study match`."""
