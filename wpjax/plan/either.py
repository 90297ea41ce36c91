"""What is asked alike of a grid and of a rectangle."""

from collections.abc import Sequence

from wpjax.physics.checks import Show, check_grid, show_si
from wpjax.physics.ensemble import Ensemble
from wpjax.physics.field import Field
from wpjax.physics.padding import PADDINGS
from wpjax.physics.rectangle.checks import check_rectangle
from wpjax.physics.rectangle.field import RectangleField
from wpjax.physics.rectangle.steady import solve_rectangle
from wpjax.physics.semisteady import SemiSteady, solve_grid
from wpjax.plan.economics import Economics
from wpjax.plan.forecast import TOLERANCE, Forecast, forecast_grid
from wpjax.plan.padded import forecast_padded, pad_forecast, pad_solve, solve_padded
from wpjax.plan.realizations import check_ensemble
from wpjax.plan.rectangle.decline import forecast_rectangle
from wpjax.pytree import Numbers, on_host


def check(field: Field | RectangleField | Ensemble, *, show: Show = show_si, names: Sequence[str] = ()) -> None:
    """Raise `InputError` with the cause and the remedy if a field cannot be solved.

    Args:
        field: with concrete values, not traced ones.
        show: writes a figure in a message; SI by default.
        names: of a rectangle's wells, for a fault between several; by default they are numbered from 0.
    """
    if isinstance(field, RectangleField):
        check_rectangle(field, show, names)
    elif isinstance(field, Ensemble):
        check_ensemble(field, show)
    else:
        check_grid(field, show)


def solve(field: Field | RectangleField) -> SemiSteady:
    """The semi-steady state of a field, at the demand of time zero; of a rectangle with no demand, at time zero.

    Works under `jit`, `vmap`, `grad` and `jvp` in any nesting. A derivative costs one extra back-substitution.
    """
    if on_host(field):
        state: SemiSteady = solve_padded(field)
        return state
    return solve_rectangle(field) if isinstance(field, RectangleField) else solve_grid(field)


def forecast(
    field: Field | RectangleField, times: Numbers, *, economics: Economics | None = None, tolerance: Numbers = TOLERANCE
) -> Forecast:
    """Run a field from its initial pressure, with error control. A rectangle is in semi-steady state throughout.

    While the field can exceed the demand, every open well makes the same fraction of what it could; then all flow at
    their lowest pressures. Works under `jit` and `vmap`, and has first derivatives in both modes with respect to
    everything but the times, the wells' starts, the demand's dates and the horizon.

    Args:
        field: its wells' `start` and `max_rate` apply.
        times: ascending times to report at (s). They do not set the accuracy.
        economics: with a price, gives the NPV.
        tolerance: the relative error allowed in one step on a grid. A rectangle's is always 1e-9.
    """
    if on_host(field, times, economics, tolerance):
        run: Forecast = forecast_padded(field, times, economics, tolerance)
        return run
    if isinstance(field, RectangleField):
        return forecast_rectangle(field, times, economics)
    return forecast_grid(field, times, economics, tolerance)


PADDINGS.update({(solve, 0): pad_solve, (forecast, 0): pad_forecast})
