"""`wpjax grad` in a report."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from wpjax.report import tornado_figure
from wpjax_dsl.briefs.brief import Brief, grid_map
from wpjax_dsl.briefs.wording import Words, listed
from wpjax_dsl.gradients import Gradient
from wpjax_dsl.running import Outcome

_MOST_MAPS = 6


def _draw(done: Outcome, ranked: Sequence[Gradient], of: str) -> dict[str, Figure]:
    elasticities = {each.path: each.elasticity for each in ranked if each.elasticity}
    figures = {"tornado": tornado_figure(elasticities, of)} if elasticities else {}
    for each in [each for each in ranked if each.map is not None and np.any(each.map)][:_MOST_MAPS]:
        figure = grid_map(done, np.sum(each.map, axis=0).T, f"Sensitivity to {each.path}", each.unit, "signed")
        figure.set_label(f"The change in {of} for one unit more of {each.path} in every cell of one column.")
        figures[f"sensitivity {each.path}"] = figure
    return figures


def brief(done: Outcome, gradients: Sequence[Gradient], of: str) -> Brief:
    """Which numbers move a figure most."""
    ranked = sorted(gradients, key=lambda each: -abs(each.elasticity or 0.0))
    decision = [f"{of} is {Words(done)(of)}, and no percentage change in it follows from any of these numbers."]
    if moving := [each for each in ranked if each.elasticity][:3]:
        changes = listed([f"by {each.elasticity:+.3g}% for {each.path}" for each in moving])
        decision = [
            f"Of the numbers compared, {moving[0].path} moves {of} most.",
            f"That is now {Words(done)(of)}. With 1% more of one number, it changes {changes}.",
        ]
    sureness = ["These are slopes at the spec's own numbers: they hold for small changes, made one at a time."]
    return Brief(decision, sureness, draw=lambda: _draw(done, ranked, of), leads=True)
