"""What a report says and draws of each study, against the same run's JSON."""

from pathlib import Path

import numpy as np
import pytest

import hot_water
import wpjax
from cases import SPEC
from report_pages import brief_of, named
from wpjax import units as u
from wpjax_dsl.briefs.wording import rounded


def values(rows, key):
    return np.array([row[key]["value"] for row in rows])


def test_a_plan_opens_with_what_to_drill_when_and_for_how_much(command):
    answer, decision, drawn = brief_of(command, SPEC + "study infill count=2 replay=false")
    _, plan = answer["studies"]
    times = [step["semi_steady_time"]["value"] for step in plan["plan"]]
    assert decision.index("Drill 2 new wells") < decision.index("With 2 wells")
    for step, time in zip(plan["plan"], times, strict=True):
        assert f"drill cell {tuple(step['cell'])} after {float(f'{time:.4g}'):,.0f} d" in decision
    assert f"costs 4 million USD, which is {rounded(plan['semi_steady_cost']['value'])} USD at present" in decision
    assert "semi-steady ones" in decision

    axes = drawn["gain"].axes[0]
    places = {text.get_text(): text.xy for text in axes.texts}
    assert np.array([places["1"], places["2"]]) == pytest.approx(
        np.array([s["cell"] for s in plan["plan"]]) * 2000 - 1000
    )
    assert axes.images[-1].get_array().filled(0) == pytest.approx(np.array(plan["gain"]["value"]))
    time, level = (
        [line for line in panel.lines if line.get_drawstyle() != "default"] for panel in drawn["drilling"].axes
    )
    assert time[0].get_xdata() == pytest.approx([0, *times, plan["semi_steady_end"]["value"]])
    assert time[0].get_ydata().tolist() == [0, 1, 2, 2]
    assert level[0].get_xdata()[2:] == pytest.approx(values(plan["plan"], "gas_in_place"))


def test_a_plans_pressure_map_has_all_its_wells_in(command):
    answer, _, drawn = brief_of(command, SPEC.replace("study solve", "study infill count=2 replay=false"))
    mean = answer["studies"][0]["plan"][-1]["mean_pressure"]["value"]
    assert drawn["pressure"].axes[0].images[0].get_array().mean() == pytest.approx(mean)


def test_an_ensemble_is_told_and_drawn_as_means_with_their_range(command):
    Path("kh.txt").write_text("\n".join(map(str, np.repeat([200, 300, 700], 81))))
    answer, decision, drawn = brief_of(command, SPEC.replace("kh=300", 'kh=read("kh.txt")'))
    (study,) = answer["studies"]
    low, _, high = values(study["percentiles"], "gas_in_place")
    assert f"means of 3 realizations. The gas that is left runs from {rounded(low)} Mscf at P90" in decision
    assert named(drawn["spread"].axes[0], "P10, the high case").get_xdata()[0] == pytest.approx(high)
    assert drawn["rock"].axes[0].images[0].get_array()[0, [0, 8]].tolist() == pytest.approx([400, 100])
    assert drawn["pressure"].axes[0].images[0].get_array().data == pytest.approx(
        np.array(study["pressure"]["value"][0])
    )


def test_a_rectangles_wells_are_drawn_where_the_studies_put_them(command):
    spec = """rectangle size=(3, 2) km cells=(30, 20)
rock k=2 md h=10 m phi=0.15
oil mu=1 cP B=1.2 c=2e-3/MPa p=30 MPa
wells rw=0.1 m bhp=10 MPa
well Old at=(0.5, 0.5) km
economics price=400 EUR/sm3 well=3e6 EUR discount=10 %/yr horizon=10 yr
study spacing counts=(1, 2, 3)
"""
    answer, decision, drawn = brief_of(command, spec)
    (study,) = answer["studies"]
    best = study["best_count"]
    assert f"Drill {best} new wells at once, laid out as on the map, for {3 * best} million EUR" in decision
    assert named(drawn["layout"].axes[0], "new well").get_xydata() == pytest.approx(values(study["wells"], "at"))
    pressure = drawn["layout"].axes[0].images[0].get_array()
    assert pressure.mean() == pytest.approx(20, rel=1e-3)  # for oil, half the rate is half the drawdown


def test_a_schedule_has_its_dates_its_power_and_the_penalties_that_make_up_its_value(command):
    Path("curves.csv").write_text(wpjax.curves_table(hot_water.curves()))
    spec = """curves file="curves.csv"
economics price=70 USD/MWh efficiency=12 % well=2e6 USD discount=10 %/yr horizon=25 yr
study schedule plan=(("C", 5 yr), ("A", 0 yr))
"""
    answer, decision, drawn = brief_of(command, spec)
    assert "The spec's own plan drills 2 of the 6 candidates: A at once; and C after 5 yr." in decision
    assert "costs 4 million USD" in decision
    timeline = drawn["timeline"].axes[0]
    assert [label.get_text() for label in timeline.get_yticklabels()] == ["A", "C"]
    assert [(bar.get_x(), bar.get_width()) for bar in timeline.patches] == [(0, 25), (5, 20)]
    power = named(drawn["power"].axes[0], "superposition").get_data()
    assert power.values == pytest.approx(answer["studies"][0]["power"]["value"])
    assert (power.edges[1:] + power.edges[:-1]) / 2 == pytest.approx(answer["studies"][0]["time"]["value"])

    money = wpjax.Economics(2e6, 0.1 / u.yr, price=70 / u.MWh, efficiency=0.12, horizon=25 * u.yr)
    both, *alone = (
        wpjax.value_schedule(hot_water.curves(), money, sites, model="scaling").npv for sites in (["C", "A"], "C", "A")
    )
    assert drawn["penalties"].axes[0].images[0].get_array()[:2, :2].sum() == pytest.approx(
        float(both - sum(alone)), rel=1e-5
    )


def test_connected_volume_gives_its_cost_and_its_proof(command):
    answer, decision, drawn = brief_of(command, Path("channels.wp").read_text().replace("(1, 2, 3, 4, 5)", "(1, 2)"))
    (study,) = answer["studies"]
    cells = [tuple(well["cell"]) for well in study["wells"][1:]]
    assert f"Drill 2 new wells, in cells {cells[0]} and {cells[1]}." in decision
    assert all(words in decision for words in ("cost 16 million USD", "that is proven", "mean of 10 realizations"))
    assert named(drawn["objects"].axes[0], "new well").get_xydata() == pytest.approx(50 * np.array(cells) - 25)
    assert named(drawn["counts"].axes[0], "best found").get_ydata() == pytest.approx(values(study["counts"], "volume"))


def test_a_sweep_reports_its_cases(command):
    _, decision, drawn = brief_of(
        command, SPEC, "--vary", "demand.rate=(3000, 4000, 5000) Mscf/d", "--of", "gas_in_place", verb="sweep"
    )
    dots = drawn["gas_in_place inputs"].axes[0].collections[0].get_offsets()
    assert sorted(dots[:, 0]) == pytest.approx([3000, 4000, 5000])
    assert f"gas_in_place has a median of {rounded(np.sort(dots[:, 1])[1])} Mscf" in decision
    assert dots[:, 1].max() == pytest.approx(command.json(SPEC, units=None)["studies"][0]["gas_in_place"]["value"])


def test_a_gradient_is_ranked_and_mapped(command):
    words = ("--of", "gas_in_place", "--wrt", "rock.kh,demand.rate", "--out", "o")
    answer, decision, drawn = brief_of(command, SPEC.replace("kh=300", "kh=(300 + j)"), *words, verb="grad")
    kh, rate = answer["gradients"]
    assert "demand.rate moves gas_in_place most" in decision
    widths = [bar.get_width() for bar in drawn["tornado"].axes[0].containers[0]]
    assert widths == pytest.approx([rate["elasticity"], kh["elasticity"]])
    drawn_map = drawn["sensitivity rock.kh"].axes[0].images[0].get_array().data
    assert drawn_map == pytest.approx(np.array(kh["map"]["value"][0]))
    assert {"grad-tornado.png", "grad-rock_kh.grdecl", "gradients.csv"} <= {path.name for path in Path("o").iterdir()}
