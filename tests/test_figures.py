"""The library's figures: what is in their artists. Most results are written out here, so that nothing compiles."""

import dataclasses
import io
import itertools
import subprocess
import sys
from types import SimpleNamespace as Result

import jax
import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm

import wpjax
from deck_cases import FULL, read
from report_pages import named
from wpjax import InputError, report
from wpjax import units as u
from wpjax.report.orders import orders_figure
from wpjax.report.scales import Grouped, Scale

GRID = wpjax.Grid((4, 3, 2), 100 * u.ft, 50 * u.ft)
ODD = ["$x^$", "_hidden", "<b>&\x07"]


def forecast(rates, pressure):
    """Of times 0, 1 and 2 days; `rates` is (..., 3, wells) in m³/d."""
    each, time = np.shape(rates)[:-2], np.arange(3) * u.day
    return wpjax.Forecast(
        time=np.broadcast_to(time, (*each, 3)),
        rate=np.sum(rates, axis=-1) / u.day,
        demand=np.full((*each, 3), 9 / u.day),
        well_rate=np.divide(rates, u.day),
        well_cumulative=np.cumsum(rates, axis=-2),
        cumulative=np.sum(rates, axis=-1).cumsum(axis=-1),
        recovery=np.zeros((*each, 3)),
        mean_pressure=np.multiply(pressure, u.bar),
        plateau_end=np.full(each, 1.5 * u.day),
        npv=None,
        balance_error=np.zeros(each),
        steps=np.ones(each, int),
        ok=np.ones(each, bool),
    )


def test_maps_are_true_to_scale_in_the_users_units_with_inactive_cells_blank():
    kh = np.arange(1.0, 25).reshape(GRID.shape) * u.md * u.ft
    pores = np.broadcast_to([1.0, 3.0], GRID.shape).copy()
    pores[3, 0] = kh[3, 0] = 0
    reservoir = wpjax.Reservoir(pores, 1.0, None, None, kh, None, np.full((4, 3), GRID.dx * GRID.dy), None)
    field = wpjax.Field(reservoir, None, wpjax.Wells([(1, 2)], 0.1, 1e6), None)
    state = Result(ok=True, pressure=np.broadcast_to([1000 * u.psi, 2000 * u.psi], GRID.shape))
    figures = report.solve_figures(GRID, field, state, names=["A"], units="field")
    assert list(figures) == ["pressure", "rock"]
    with pytest.raises(InputError, match="not the size"):
        report.solve_figures(wpjax.Grid(GRID.shape, 100, 50), field, state)

    axes, bar = figures["rock"].axes
    (image,), drawn = axes.images, axes.images[0].get_array()
    assert isinstance(image.norm, LogNorm)
    assert np.argwhere(drawn.mask).tolist() == [[0, 3]]
    assert drawn[2, 1] == pytest.approx(11 + 12)
    assert image.get_extent() == pytest.approx([0, 400, 0, 150])
    assert (axes.get_xlabel(), bar.get_ylabel()) == ("x [ft]", "kh [md·ft]")
    assert named(axes, "well in place").get_xydata() == pytest.approx(np.array([[150, 125]]))
    across, up = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(up)
    assert figures["pressure"].axes[0].images[0].get_array().compressed() == pytest.approx(np.full(11, 1750))


def test_a_decks_columns_are_drawn_where_its_map_axes_put_them(tmp_path):
    grid, values = read(tmp_path, FULL).grid, np.array([[np.nan, 1], [2, 3], [4, 5]])
    axes = report.map_figure(grid, values, "any", wells=wpjax.Wells([(2, 1)], 0.1, 1e6)).axes[0]
    columns = axes.collections[0]
    # The deck's x runs north and its y west, from (5000, 7000).
    assert columns.get_array().tolist() == [1, 2, 3, 4, 5]
    corners = set(map(tuple, columns.get_paths()[-1].vertices.round(6)))
    assert corners == set(itertools.product((4920, 4840), (7200, 7300)))
    assert named(axes, "well in place").get_xydata() == pytest.approx(np.array([[4880, 7250]]))


@pytest.mark.parametrize(
    ("shape", "cells"),
    [
        ((60, 40), np.argwhere(np.random.default_rng(0).permutation(2400).reshape(60, 40) < 100)),
        ((300, 300), np.argwhere(np.ones((10, 10)))),
        ((100, 1), np.argwhere(np.ones((100, 1)))),
    ],
    ids=["scattered", "in one corner", "in a row"],
)
def test_a_hundred_labels_cover_neither_each_other_nor_a_well(shape, cells):
    names, wells = [f"W-{k}" for k in range(100)], wpjax.Wells(cells, 0.1, 1e6)
    figure = report.map_figure(wpjax.Grid((*shape, 1), 50.0, 50.0), np.ones(shape), "", wells=wells, names=names)
    figure.set_dpi(150)
    FigureCanvasAgg(figure).draw()
    axes = figure.axes[0]
    assert {text.get_text(): text.xy for text in axes.texts} == dict(
        zip(names, map(tuple, 50 * cells + 25), strict=True)
    )
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    at = axes.transData.transform(50 * cells + 25)
    assert not any(box.padded(4).count_contains(at) for box in boxes)
    assert all(axes.bbox.padded(1).count_contains(box.corners()) == 4 for box in boxes)


def test_labels_that_find_no_room_are_counted_and_peaks_do_not_hide_a_signed_map():
    values = np.full((90, 90), -0.01)
    values[0, 0], cells = 50, np.argwhere(np.ones((15, 15)))
    figure = report.map_figure(wpjax.Grid((90, 90, 1), 1.0, 1.0), values, "", colours="signed", new=cells)
    axes, bar = figure.axes
    assert f" {225 - len(axes.texts)} of the wells have no room" in figure.get_label()
    assert bar.get_yticks() == pytest.approx([-10, -1, -0.1, 0, 0.1, 1, 10])
    assert axes.images[0].norm(np.array([-50.0, 0, 50])).tolist() == pytest.approx([0, 0.5, 1])


def test_rates_stack_to_the_fields_and_the_smallest_wells_share_a_colour():
    rates = np.outer([1, 1, 0.5], np.arange(9))
    axes = report.forecast_figures(forecast(rates, [200, 190, 185]))["rates"].axes[0]
    assert [area.get_label() for area in axes.collections] == ["W9", "W8", "W7", "W6", "W5", "W4", "3 other wells"]
    top = axes.collections[-1].get_paths()[0].vertices
    assert [top[top[:, 0] == day, 1].max() for day in range(3)] == pytest.approx([36, 36, 18])
    assert named(axes, "demand").get_ydata() == pytest.approx(9)
    assert named(axes, "end of plateau").get_xdata() == pytest.approx([1.5, 1.5])


def test_a_band_runs_from_the_low_case_to_the_high():
    pressure = 100 + np.outer(np.arange(11) ** 2, np.ones(3))
    figures = report.forecast_figures(forecast(np.ones((11, 3, 2)), pressure), units={"pressure": "MPa"})
    axes = figures["pressure"].axes[0]
    band = named(axes, "P90 (low) to P10 (high)").get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((10.1, 18.1))
    assert named(axes, "mean").get_ydata() == pytest.approx(13.5)
    assert named(axes, "P50").get_ydata() == pytest.approx(12.5)
    assert named(figures["band"].axes[0], "mean").get_ydata() == pytest.approx(2)


def test_orders_are_compared_by_their_dates_and_compression_adds_no_well():
    def order(cells, days):
        levels = {"before": Result(in_place=120.0), "after": Result(in_place=[80.0, 70.0])}
        dates = np.multiply(days, u.day)
        return Result(cell=cells, semi_steady_end=0.0, **levels), Result(time=dates[:2], plateau_end=dates[2])

    orders = {"wells": order([(0, 0), (1, 1)], [-1, 2, 3]), "_mixed": order([(-1, -1), (1, 1)], [1, 4, np.inf])}
    figure = orders_figure(orders, np.array(100.0), "gas", Scale("metric"))
    time, level = ([line.get_xydata().tolist() for line in axes.lines[::3]] for axes in figure.axes)
    assert time == [[[-1, 0], [-1, 1], [2, 2], [3, 2]], [[0, 0], [1, 0], [4, 1]]]
    assert level[0] == [[100, 0], [100, 1], [80, 2], [70, 2]]
    assert [text.get_text() for text in figure.legends[0].texts][:3] == ["wells", "_mixed", "compression"]


def test_the_best_count_and_the_limit_are_marked():
    worth = Result(npv=np.array([1e6, 5e6, 2e6, -1e6]), recovery=np.array([0.1, 0.2, 0.3, 0.35]))
    found = Result(count=np.array([0, 2, 4, 6]), worth=worth, best_count=0, limit_count=4, cut_short=False)
    field = Result(wells=Result(at=[]))
    money, recovery = report.spacing_figures(field, found, units=report.unit_system("si", currency="EUR"))[
        "counts"
    ].axes
    assert named(money, "best: 0 new wells").get_xydata().tolist() == [[0, 1e6]]
    assert named(recovery, "the most that pay: 4").get_xydata().tolist() == [[4, 30]]
    assert money.get_ylabel() == "NPV [million EUR]"
    assert money.yaxis.get_major_formatter().format_ticks([0, 2.5e6]) == ["0.0", "2.5"]


def test_stages_stop_drawing_a_plan_where_it_fails():
    three = np.array([3.0, 2.0, 1.0])
    best = wpjax.Stages(
        three / u.day, [1, 2, 2], three, three * u.bar, 4 / u.day + 0 * three, -three, 0, three > 0, True
    )
    stepwise = dataclasses.replace(best, rate=2 * best.rate, kept=three > 2, ok=False)
    setup = Result(count=3, step=10 * u.day, plant=None, first=[5 * u.bar])
    figure = report.stages_figures(wpjax.StagePlan(best, stepwise, Result(setup=setup)))["stages"]
    rate, wells, pressure, cash = figure.axes
    assert named(rate, "best plan").get_data().values == pytest.approx(three)
    assert named(rate, "stage by stage (fails in stage 2)").get_data().edges.tolist() == [0, 10]
    assert wells.patches[0].get_data().values.tolist() == [1, 2, 2]
    assert pressure.lines[0].get_xydata().tolist() == [[0, 5], [10, 3], [20, 2], [30, 1]]
    assert [bar.get_height() for bar in cash.patches] == [-3, -2, -1]


def test_drainage_outlines_keep_their_radius_from_vertical_and_horizontal_wells():
    grid, labels = wpjax.Grid((4, 3, 1), 100.0, 100.0), np.zeros((2, 4, 3, 1), int)
    labels[1, :2, 0], labels[1, 3, 2] = 1, 2
    ends = np.array([[(50, 50), (50, 50)], [(100, 150), (300, 150)]], float)
    wells = Result(ends=ends, radius=[80, 60], drained=labels.clip(0, 1).mean(axis=0), volumes=np.array([10.0, 20.0]))
    history = Result(stage=("greedy", "bound"), volume=[12, 15], bound=[30, 15])
    found = Result(wells=wells, count=1, history=history, curve=Result(count=[1]))
    figures = report.cover_figures(grid, labels, found, realization=1, names=["Old"])
    axes = figures["objects"].axes[0]
    assert [np.argwhere(~image.get_array().mask.T).tolist() for image in axes.images[:2]] == [
        [[0, 0], [1, 0]],
        [[3, 2]],
    ]
    circle, stadium = axes.collections[0].get_segments()
    assert np.hypot(*(circle - 50).T) == pytest.approx(80)
    assert np.hypot(stadium[:, 0] - stadium[:, 0].clip(100, 300), stadium[:, 1] - 150) == pytest.approx(60)
    assert named(figures["search"].axes[0], "upper bound").get_ydata().tolist() == [30, 15]
    assert named(figures["spread"].axes[0], "P90, the low case").get_xdata()[0] == pytest.approx(11)


def test_measurements_are_drawn_against_the_fit_only_for_the_wells_that_have_them():
    field = wpjax.RectangleField(wpjax.Rectangle((9.0, 9.0), 1, 1, cells=(2, 2)), None, wpjax.Layout(np.eye(3, 2), 0.1))
    fitted, unknown = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]) * u.bar, np.full(3, np.nan)
    found = Result(ok=True, fitted=fitted, before=2 * fitted, residual=np.array([unknown, [0, np.nan, 0]]))
    found.field, found.state = field, Result(ok=True, pressure=np.ones((2, 2, 1)))
    figures = report.match_figures(None, Result(pressure=[3e5, np.nan, 7e5]), found, names=["A", "B", "C"])
    assert list(figures) == ["pressures", "pressure"]
    axes = figures["pressures"].axes[0]
    assert {text.get_text(): text.xy for text in axes.texts} == {"A": (3, 4), "C": (7, 6)}
    assert named(axes, "before the fit").get_ydata().tolist() == [8, 12]


def test_a_tornado_ranks_by_size_and_a_sweep_leaves_out_what_failed():
    axes = report.tornado_figure({"small": 0.1, "down": -2.0, "up": 1.0}).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["down", "up", "small"]
    assert [[bar.get_width() for bar in bars] for bars in axes.containers] == [[-2, 1, 0.1], [2, -1, -0.1]]

    inputs = {"idle": ([1, 1, 1, 1, 1], ""), "k": ([1, 2, 3, 4, 5], "md")}
    results = {"npv": ([10, 20, 1e9, np.inf, 30], "USD"), "never": ([np.inf] * 5, "d")}
    figures = report.sweep_figures(inputs, results, failed=[False, False, True, False, False])
    assert list(figures) == ["npv", "npv inputs"]
    assert sum(bar.get_height() for bar in figures["npv"].axes[0].patches) == 3
    assert "2 more failed" in figures["npv"].get_label()
    closest = figures["npv inputs"].axes[0]
    assert closest.get_xlabel() == "k [md]"
    assert sorted(closest.collections[0].get_offsets().tolist()) == [[1, 10], [2, 20], [5, 30]]


def test_users_text_is_never_markup_and_no_setting_changes():
    before = dict(matplotlib.rcParams.copy())
    figures = [
        report.forecast_figures(forecast(np.ones((3, 3)), [3, 2, 1]), names=ODD)["rates"],
        report.map_figure(GRID, np.ones((4, 3)), ODD[0], ODD[0], wells=wpjax.Wells([(0, 0)] * 3, 1, 1), names=ODD),
        report.tornado_figure(dict.fromkeys(ODD, 1.0), ODD[0]),
    ]
    assert dict(matplotlib.rcParams.copy()) == before
    for figure in figures:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(text := io.StringIO(), format="svg")
        assert all(f">{name}</text>" in text.getvalue() for name in ("$x^$", "_hidden", "&lt;b&gt;&amp; "))


def test_matplotlib_is_loaded_only_when_asked_for_and_pyplot_never():
    code = """if True:
        import sys, wpjax, wpjax_dsl.publishing
        assert "matplotlib" not in sys.modules
        assert wpjax.report.tornado_figure({"a": 1.0})._repr_png_().startswith(b"\\x89PNG")
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: report.map_figure(GRID, np.ones((3, 4)), ""), "shape"),
        (lambda: report.map_figure(GRID, np.zeros((4, 3)), "", colours="log"), "above zero"),
        (lambda: report.map_figure(GRID, np.ones((4, 3)), "", units="imperial"), "not a system"),
        (lambda: report.map_figure(GRID, np.ones((4, 3)), "", units={"length": "psi"}), "not a unit of length"),
        (lambda: report.map_figure(GRID, np.ones((4, 3)), "", units={"lenght": "m"}), "Did you mean `length`"),
        (lambda: report.forecast_figures(forecast(np.ones((3, 2)), [3, 2, 1]), names=["A"]), "2 wells"),
        (lambda: report.solve_figures(GRID, None, Result(ok=False)), "not `ok`"),
        (lambda: report.tornado_figure({"a": np.nan}), "not finite"),
        (lambda: report.sweep_figures({"a": ([1, 2], "")}, {"b": ([1], "")}), "one length"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, cause):
    with pytest.raises(InputError, match=cause):
        draw()


@given(st.integers(-(10**6), 10**6), st.sampled_from([1, 2, 2.5, 5]), st.integers(-8, 6))
def test_ticks_read_as_their_values(first, step, power):
    ticks = (first + np.arange(5)) * step * 10.0**power
    texts = [text.replace(",", "").replace("−", "-") for text in Grouped().format_ticks(ticks)]
    assert np.array(texts, float) == pytest.approx(ticks, abs=1e-3 * step * 10.0**power)


def test_a_notebook_shows_results_as_tables():
    shown = forecast(np.ones((3, 2)), [200, 190, 185])._repr_html_()
    assert "mean_pressure<br>Pa" in shown
    assert "<td>2</td><td>172,800</td>" in shown
    assert "<td>18,500,000</td>" in shown
    batch = forecast(np.ones((100, 3, 2)), np.ones((100, 3)))._repr_html_()
    assert (batch.count("<td>129,600</td>"), batch.count("<td>99</td>")) == (60, 1)
    assert GRID._repr_html_() is None
    traced = []
    jax.eval_shape(lambda value: traced.append(wpjax.Lease(*[value] * 4)._repr_html_()), 1.0)
    assert traced == [None]
