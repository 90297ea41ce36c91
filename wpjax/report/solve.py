"""Figures of a semi-steady state."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from wpjax.errors import InputError
from wpjax.physics.faults import Fault
from wpjax.physics.field import Field
from wpjax.physics.grid import Grid
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.semisteady import SemiSteady
from wpjax.report.maps import Site, pressure_map, rock_maps
from wpjax.report.rectangle import pressure_layout
from wpjax.report.scales import Scale, Units
from wpjax.report.style import require


def solve_figures(
    grid: Grid | None,
    field: Field | RectangleField,
    state: SemiSteady,
    *,
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`pressure` and, on a grid, `rock` (kh) and `storage` (φh, unless it is uniform): maps with the wells.

    Args:
        grid: that of the field; None for a rectangle.
        field, state: what was solved, and the result.
        names: of the wells.
        faults: to draw.
        units: of the axes and the colours.
    """
    require(state.ok, "state")
    if isinstance(field, RectangleField):
        return {"pressure": pressure_layout(field, state, 0, names, Scale(units))}
    if grid is None:
        raise InputError("a field's maps need its grid", "Give the one that was discretised.", subject="grid")
    site = Site(grid, Scale(units), field.wells, names, faults)
    pressure = pressure_map(site, field, state.pressure, "when the wells can just meet the demand")
    return {"pressure": pressure, **rock_maps(site, field)}
