"""Figures of a semi-steady state."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from wpjax.errors import InputError
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.faults import Fault
from wpjax.physics.field import Field
from wpjax.physics.grid import Grid
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.semisteady import SemiSteady
from wpjax.report.maps import Cells, Site, fluid_of, pressure_map, rock_maps
from wpjax.report.rectangle import pressure_layout
from wpjax.report.samples import spread_figure
from wpjax.report.scales import Scale, Units
from wpjax.report.style import require


def solve_figures(
    grid: Grid | None,
    field: Field | Ensemble | RectangleField,
    state: SemiSteady,
    *,
    names: Sequence[str] | None = None,
    faults: Sequence[Fault] = (),
    units: Units = "metric",
) -> dict[str, Figure]:
    """`pressure` and, on a grid, `rock` (kh) and `storage` (φh, unless it is uniform): maps with the wells.

    An ensemble's maps are means, and `spread` has what each realization leaves in place.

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
    site, cells = Site(grid, Scale(units), field.wells, names, faults), Cells(grid, field)
    figures = {"pressure": pressure_map(site, cells, state.pressure, "when the wells can just meet the demand")}
    if isinstance(field, Ensemble):
        caption = "What is left when the wells can just meet the demand, in each realization."
        left = f"{fluid_of(field)} in place"
        figures["spread"] = spread_figure(state.in_place, left, "volume", site.scale, caption)
    return figures | rock_maps(site, cells)
