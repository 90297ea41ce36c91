"""Main-and-observer runs as files hold them, and the checks that make them `Curves`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wpjax import units
from wpjax.errors import InputError
from wpjax.physics.geothermal.curves import MOST_SITES, SLACK, Curves

NO_MAIN = "none"
_MOST_VALUES = 20_000_000
Samples = NDArray[np.float64]
"""(3, samples): ascending time (s), flow as simulated (kg/s) and enthalpy (J/kg)."""


@dataclass(frozen=True)
class Run:
    """One run: its file, its main well or `NO_MAIN`, and the samples of each well."""

    path: Path
    main: str
    wells: dict[str, Samples]

    def fault(self, well: str, cause: str, remedy: str) -> InputError:
        """An error that names the file, the run and the well."""
        return InputError(f"{self.path}: in the run of main well {self.main}, well {well} {cause}", remedy)


def _whole(runs: Sequence[Run], names: Sequence[str], source: Path) -> list[Run]:
    """The runs in the order of `names`, and then any with no main well, once each is known to hold every well."""
    if len(names) > MOST_SITES:
        raise InputError(f"{source} has {len(names):,} wells, and the limit is {MOST_SITES}", "Keep fewer.")
    by_main = {run.main: run for run in runs}
    for name in names:
        if name not in by_main:
            raise InputError(
                f"{source}: the run with {name} as its main well is missing",
                f"Add it, or remove {name} from every run.",
            )
    for run in runs:
        for name in names:
            if name not in run.wells:
                what = "is missing" if name == run.main else "is missing as an observer"
                raise run.fault(name, what, "Every run must hold every well.")
    return [by_main[name] for name in (*names, NO_MAIN) if name in by_main]


def _signed(run: Run, names: Sequence[str], scale: float, horizon: float) -> list[Samples]:
    """The run's curves with production positive and observers scaled up."""
    sign = np.sign(sum(run.wells[name][1].mean() for name in names)) or 1.0
    curves = []
    for name in names:
        time, flow, enthalpy = run.wells[name]
        if time[-1] < (1 - SLACK) * horizon or len(time) < 2:
            ends = f"ends at {time[-1] / units.yr:.5g} yr, shorter than the horizon of {horizon / units.yr:.5g} yr"
            raise run.fault(
                name, ends if horizon else "has only one time", "Run it for longer, or shorten the horizon."
            )
        if not 0 <= time[0] <= 0.02 * time[-1]:
            remedy = "Start the clock at zero, and print the rates then, or after a first step of a few seconds."
            raise run.fault(name, f"starts at {time[0] / units.yr:.5g} yr, not at time zero", remedy)
        if sign * flow[0] < 0:
            raise run.fault(name, "starts with a flow of the other sign", "Give all production one sign.")
        if flow[0] == 0 and flow[1] != 0:
            remedy = "Give what it can produce at that time, or leave that row out."
            raise run.fault(name, "has no flow at its first time, but has later", remedy)
        if (flowing := flow != 0).any():
            if not ((enthalpy > 0) & (enthalpy < 5e6))[flowing].all():
                raise run.fault(name, "has an enthalpy outside 0 to 5,000 kJ/kg", "Check the values and their unit.")
            # Simulators print an enthalpy of zero for a well that has stopped.
            enthalpy = np.interp(time, time[flowing], enthalpy[flowing])
        curves.append(np.stack([time, sign * flow * (1.0 if name == run.main else scale), enthalpy]))
    return curves


def _check_scale(first: NDArray[np.float64], names: Sequence[str], scale: float, source: Path) -> list[str]:
    """A well's first flow, (runs, wells), is the same as a main well and as an observer if the scale is right."""
    own, observed = np.diag(first), np.where(np.eye(*first.shape), -np.inf, first).max(axis=0)
    both = (own > 0) & (observed > 0)
    if not both.any():
        return []
    ratios = own[both] / observed[both]
    usual, odd = float(np.median(ratios)), int(np.abs(np.log(ratios)).argmax())
    if not 0.2 < usual < 2:
        raise InputError(
            f"{source}: with a scale of {scale:g}, main wells start at {usual:.3g} times their flow as observers",
            f"Give the ratio of their productivity indices, which looks like scale={scale * usual:.2g}.",
            subject="scale",
        )
    if abs(np.log(ratios[odd])) < 0.2:
        return []
    return [
        f"{source}: {np.array(names)[both][odd]} starts at {ratios[odd]:.3g} times its scaled flow as an observer. "
        "Check `scale`, and that every run starts from the same state."
    ]


def assemble(runs: Sequence[Run], names: Sequence[str], scale: float, horizon: float, source: Path) -> Curves:
    """`Curves` from one calibration's runs. Each run keeps every time at which any of its wells has a sample."""
    runs = _whole(runs, names, source)
    curves = [_signed(run, names, scale, horizon) for run in runs]
    begins, first = np.array([[well[:2, 0] for well in run] for run in curves]).transpose(2, 0, 1)
    cautions = _check_scale(first, names, scale, source)
    if begins.max() > units.day:
        cautions.append(
            f"{source}: some curves start as late as day {begins.max() / units.day:,.0f}. "
            "An observer's flow at time zero is taken from the run that has disturbed it least."
        )
    times = []
    for run in curves:
        every = np.unique(np.concatenate([[0.0], *(well[0] for well in run)]))
        times.append(every[every <= min(well[0, -1] for well in run)])
    samples = max(map(len, times))
    if samples * len(runs) * len(names) > _MOST_VALUES:
        cause = f"{source}: a run has {samples:,} different times, and the limit is {_MOST_VALUES // first.size:,}"
        raise InputError(cause, "Keep fewer, and the same for every well of a run.")
    time = np.array([np.pad(each, (0, samples - len(each)), mode="edge") for each in times])
    flow, enthalpy = (
        np.array([[np.interp(at, well[0], well[k]) for well in run] for at, run in zip(time, curves, strict=True)])
        for k in (1, 2)
    )
    observer = np.eye(len(runs), len(names)) == 0
    earliest = observer & (begins == np.where(observer, begins, np.inf).min(axis=0))
    flow[:, :, 0] = np.where(observer & (begins > 0), np.where(earliest, first, 0.0).max(axis=0), flow[:, :, 0])
    return Curves(tuple(names), time, flow, enthalpy, tuple(cautions))
