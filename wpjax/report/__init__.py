"""Matplotlib figures of the library's results. Nothing is shown or written, and no setting of matplotlib changes.

A study's function returns its figures by name. A figure's `get_label()` is its caption.
"""

from wpjax.report.cover import cover_figures
from wpjax.report.forecast import forecast_figures
from wpjax.report.infill import infill_figures
from wpjax.report.maps import map_figure
from wpjax.report.match import match_figures
from wpjax.report.rectangle import place_figures, spacing_figures
from wpjax.report.samples import sweep_figures
from wpjax.report.scales import unit_system
from wpjax.report.schedule import schedule_figures
from wpjax.report.solve import solve_figures
from wpjax.report.stages import stages_figures
from wpjax.report.tornado import tornado_figure

__all__ = [
    "cover_figures",
    "forecast_figures",
    "infill_figures",
    "map_figure",
    "match_figures",
    "place_figures",
    "schedule_figures",
    "solve_figures",
    "spacing_figures",
    "stages_figures",
    "sweep_figures",
    "tornado_figure",
    "unit_system",
]
