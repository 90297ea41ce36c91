"""Realizations through the command. Each must give what it gives as a field of its own."""

import contextlib
import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

FIELD = """\
grid cells=(4, 3) step=(200, 200, 10) m active=read("active.txt") == 1
let scale = 1
rock k=scale * read("k.txt") md phi=0.2
region good where=k > 20 md
oil mu=2 cP B=1.2 c=2e-4/bar p=200 bar
wells rw=0.1 m bhp=50 bar
well W1 cell=(1, 1)
demand rate=20 sm3/d
"""
PERMEABILITY = 20 * np.exp(np.random.default_rng(0).normal(size=(3, 3, 4)))
ACTIVE = np.ones((3, 3, 4))
ACTIVE[1, 2, 3] = 0


def write(chosen=slice(None)):
    np.savetxt("k.txt", PERMEABILITY[chosen].ravel())
    np.savetxt("active.txt", ACTIVE[chosen].ravel())


def values(rows, key):
    return np.array([row[key] and row[key]["value"] for row in rows], float)


def test_solve_gives_means_percentiles_and_each_realization_its_own(command):
    alone = []
    for number in range(3):
        write(number)
        alone.append(command.json(FIELD + "study solve")["studies"][0])
    write()
    study = command.json(FIELD + "study solve")["studies"][0]
    pressures = values(alone, "mean_pressure")
    np.testing.assert_allclose(values(study["realizations"], "mean_pressure"), pressures)
    assert study["mean_pressure"]["value"] == pytest.approx(pressures.mean())
    assert [row["name"] for row in study["percentiles"]] == ["P90", "P50", "P10"]
    np.testing.assert_allclose(values(study["percentiles"], "mean_pressure"), np.quantile(pressures, (0.1, 0.5, 0.9)))
    outflows = values([one["regions"][0] for one in alone], "outflow")
    np.testing.assert_allclose(values([one["regions"][0] for one in study["realizations"]], "outflow"), outflows)
    assert study["regions"][0]["outflow"]["value"] == pytest.approx(outflows.mean())
    maps = values(alone, "pressure")[:, 0]
    np.testing.assert_allclose(study["pressure"]["value"][0], np.average(maps, axis=0, weights=ACTIVE))


def test_the_gradient_of_a_percentile_is_that_of_finite_differences(command):
    write()
    text = FIELD.replace("region good where=k > 20 md\n", "") + "study solve"
    slope = command.json(text, "--of", "percentiles.P90.mean_pressure", "--wrt", "scale", verb="grad")["gradients"][0]
    more, less = (command.json(text, "--set", f"scale={x}")["studies"][0]["percentiles"][0] for x in (1.0001, 0.9999))
    assert slope["derivative"]["value"] == pytest.approx(np.diff(values([less, more], "mean_pressure"))[0] / 2e-4)


def test_a_plateau_that_outlasts_the_forecast_in_one_realization_has_no_mean(command):
    write()
    text = FIELD + "study forecast every=1000 d until={} d"
    ends = values(command.json(text.format(2000))["studies"][0]["realizations"], "plateau_end")
    answer = command.json(text.format(np.sort(ends)[1:].mean() / 86400))
    study = answer["studies"][0]
    assert study["plateau_end"] is study["percentiles"][2]["plateau_end"] is None
    assert study["percentiles"][1]["plateau_end"]["value"] == pytest.approx(np.median(ends), rel=1e-2)
    assert any(f"outlasts the forecast in realization {ends.argmax() + 1} of 3" in text for text in answer["warnings"])
    last, rates = study["series"][-1], values([one["series"][-1] for one in study["realizations"]], "rate")
    assert values([last], "rate") == pytest.approx(rates.mean())
    assert values([last], "rate_p90") == pytest.approx(np.quantile(rates, 0.1))


def test_a_well_that_is_dry_in_one_realization_adds_nothing_there(command):
    write()
    answer = command.json(FIELD + "study infill order=(4, 3) replay=false")
    each = answer["studies"][0]["realizations"]
    added = values(each, "semi_steady_end") - values([one["plan"][0] for one in each], "semi_steady_time")
    assert (added > 1).tolist() == [True, False, True]
    assert any("adds nothing in realization 2 of 3" in text for text in answer["warnings"])


def test_the_example_goes_from_connected_volume_to_a_deck_and_its_script_agrees(command):
    options = "--units", "si", "--set", "study.infill.realization=3", "--out", "o", "--no-figures"
    status, out, _ = command("run", "rivers.wp", "--json", *options)
    screen, study = json.loads(out)["studies"]
    cells = [step["cell"] for step in study["plan"]]
    assert status == 0
    assert all(cell in [well["cell"] for well in screen["wells"][1:]] for cell in cells)
    assert study["best_count"] == values(study["counts"], "npv").argmax()
    assert study["npv"]["value"] == pytest.approx(values(study["realizations"], "npv").mean())
    assert values(study["plan"], "time") == pytest.approx(
        np.mean([values(one["plan"], "time") for one in study["realizations"]], axis=0)
    )
    gains = values([study], "ensemble_gain"), values([study], "knowledge_gain")
    assert np.diff(values(study["comparison"], "produced")) == pytest.approx(np.ravel(gains))

    wells = list(csv.DictReader(Path("o/infill-positions.csv").read_text("utf-8-sig").splitlines()))[1:]
    assert [float(well["start [s]"]) for well in wells] == pytest.approx(
        values(study["realizations"][2]["plan"], "time")
    )

    names = {}
    script = command("compile", "rivers.wp")[1]
    with contextlib.redirect_stdout(io.StringIO()):
        exec(script, names)
    assert (names["infill"].cell + 1).tolist() == cells
    assert names["infill_replay"].plateau_end.mean() == pytest.approx(study["plateau_end"]["value"])


COVER = "net where=true\nstudy cover name=wide count=2 radius=300 m"


def test_a_cover_takes_its_sites_from_another(command):
    write()
    first, second = command.json(FIELD + COVER + "\nstudy cover sites=wide count=1 radius=300 m")["studies"]
    assert second["wells"][1]["cell"] in [well["cell"] for well in first["wells"][1:]]


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("well W2 cell=(4, 3)\nstudy solve", "9:14", "well W2: in realization 2 of 3, every cell"),
        ("study solve realization=4", "9:25", "no realization 4"),
        ("study infill count=1 method=exact", "9:29", "takes one realization"),
        ("study infill count=1 worst=20", "9:28", "write `%`"),
        ("study infill sites=wide\n" + COVER, "9:20", "no `study cover` before this one"),
        (COVER + "\nstudy infill sites=wid", "11:20", "Did you mean `wide`?"),
        (COVER + " length=400 m\nstudy infill sites=wide", "11:20", "horizontal"),
        ("study schedule count=1", "1:48", "`study schedule` takes only one"),
        ("well W2 cell=(2, 2) start=2027-01-01\nstudy solve", "9:27", "not a date"),
    ],
)
def test_bad_input_is_pointed_at(text, place, words, command):
    write()
    message = command.error(FIELD + text, verb="check")
    assert f"field.wp:{place}" in message
    assert words in message


def test_worst_is_refused_without_realizations(command):
    write(0)
    assert "`worst` is for realizations" in command.error(FIELD + "study infill count=1 worst=0.5", verb="check")
