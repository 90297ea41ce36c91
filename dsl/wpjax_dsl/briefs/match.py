"""`study match` in a report."""

from wpjax.report import match_figures
from wpjax_dsl.briefs.brief import Brief, faults_of, grid_of, labelling
from wpjax_dsl.briefs.wording import ONE_PHASE, SEMI_STEADY, Words, counted, listed
from wpjax_dsl.running import Outcome, Report


def _estimate(say: Words, number: int) -> str:
    row, path = say.rows("fitted")[number], f"fitted.{number}"
    within = f" ({say(f'{path}.low')} to {say(f'{path}.high')})" if row["determined"] else ""
    return f"{row['path']} {'has a mean of' if row['map'] else 'is'} {say(f'{path}.estimate')}{within}"


def brief(_: Report, done: Outcome) -> Brief:
    """What the measurements say of the numbers that were varied."""
    say, (found, measured) = Words(done), done.result
    scope, rows = say.scope, say.rows("fitted")
    data = counted(len(say.rows("residuals")), "measurement")
    decision = [
        f"Fitted to {data}, {listed([_estimate(say, number) for number in range(len(rows))])}.",
        *["Later studies use these values."] * (scope.all("study")[-1] is not done.study.clause),
    ]
    sureness = [
        f"The misfit is {say['misfit']:.2f} times the errors, from {say['misfit_before']:.2f}; 1 or less is good."
    ]
    sureness += ["Ranges are two standard errors to either side."] * any(row["determined"] for row in rows)
    if loose := [row["path"] for row in rows if not row["determined"]]:
        sureness.append(f"The measurements do not settle {listed(loose)}: other values fit as well.")
    sureness += ["The search did not converge."] * (not say["converged"])
    return Brief(
        decision,
        sureness,
        [ONE_PHASE, SEMI_STEADY, "The wells were measured in semi-steady state, all at one time."],
        lambda: match_figures(grid_of(scope), measured, found, faults=faults_of(scope), **labelling(scope)),
    )
