"""A demand that follows a table."""

from pathlib import Path

import numpy as np

from wpjax.io.tables import read_table
from wpjax.physics.demand import Demand

_RATES = ("gas rate", "oil rate", "field rate", "target rate", "qg", "qo", "DCQ")


def read_demand(path: str | Path) -> Demand:
    """Read a table with `rate [unit]`, and either `time [unit]` from zero or `date`, whose earliest is time zero.

    Each rate holds from its row's time until the next.
    """
    table = read_table(Path(path))
    rates = table.measured(table.require("rate", "demand", "q", otherwise=_RATES), "Mscf/d")
    dates = table.find("date")
    times = (
        table.measured(table.require("time", "t", otherwise=("elapsed time", "start")), "yr")
        if dates is None
        else table.dates(dates)
    )
    order = np.argsort(times, kind="stable")
    times, rates, first = times[order], rates[order], np.arange(len(order)) == 0
    table.refuse(
        order,
        (first & (times != 0), "the table does not start at time zero", "Add a row for time zero."),
        (np.diff(times, prepend=-1) == 0, "this time is in the table twice", "Remove one of the rows."),
        ((rates < 0) | (first & (rates == 0)), "this rate is not positive", "Only a later rate may be zero."),
    )
    return Demand(rates, times=times)
