"""`study cover`, `net`, `fault` and realizations, through the command."""

import csv
from pathlib import Path

import numpy as np
import pytest

GRID = "grid cells=(9, 5, 2) step=(10, 10, 2) m\n"
ALL = GRID + "net where=true\n"
FLOW = "oil mu=1 cP B=1.25 c=1e-4/bar p=200 bar\nwells rw=0.1 m bhp=50 bar\nwell W cell=(2, 3)\ndemand rate=5 sm3/d\n"


def write(name, *realizations):
    values = np.concatenate([np.broadcast_to(one, (9, 5, 2)).T.ravel() for one in realizations])
    Path(name).write_text("title\n1\nvalue\n" + "\n".join(map(str, values)))


def volume(answer, study=0):
    return answer["studies"][study]["volume"]["value"]


def surfer(path):
    _, nx, ny, *numbers = Path(path).read_text().split()
    values = np.array(numbers[6:], float).reshape(int(ny), int(nx)).T
    return np.where(values > 1e38, np.nan, values)


def test_the_example_stops_where_a_well_stops_paying_and_its_script_agrees(command):
    settings = ("--set", "study.cover.counts=(2, 3, 4)")
    answer = command.json(Path("channels.wp").read_text(), *settings)
    study, counts = answer["studies"][0], answer["studies"][0]["counts"]
    gains = np.diff([row["volume"]["value"] for row in counts]) * 0.3 / 1.2 * 50 / 0.158987294928
    np.testing.assert_allclose(np.diff([row["profit"]["value"] for row in counts]), gains - 8e6)
    assert gains[0] > 8e6 > gains[1]
    assert (study["best_count"], study["count"], study["optimal"], answer["warnings"]) == (3, 3, True, [])
    assert answer["model"]["realizations"] == len(study["realizations"]) == 10
    exec(command("compile", "channels.wp", *settings)[1], names := {})
    assert names["cover"].volume == pytest.approx(volume(answer))


def test_volumes_are_means_over_the_realizations_of_the_rock(command):
    write("phi.out", 0.1, 0.3)
    studies = "".join(f"study cover count=1 radius=10 m volume={kind}\n" for kind in ("bulk", "pore", "hydrocarbon"))
    answer = command.json(ALL + 'rock phi=read("phi.out") ntg=0.5 sw=0.25\n' + FLOW.split("\n")[0] + "\n" + studies)
    assert [volume(answer, k) for k in range(3)] == pytest.approx([2000, 200, 150])
    assert [row["volume"]["value"] for row in answer["studies"][1]["realizations"]] == pytest.approx([100, 300])
    assert answer["studies"][1]["ranking"] == [2, 1]
    model = answer["model"]
    assert (model["realizations"], model["active"], model["mean_k"]) == (2, 90, None)
    assert (model["pore_volume"]["value"], model["initial_oil"]["value"]) == pytest.approx((1800, 1080))


@pytest.mark.parametrize(
    "text",
    [
        'net where=read("f.out") < 2',
        'net where=not (read("f.out") > 2)',
        'let f = log(read("f.out")) + 1\nnet where=f != 7',
        'rock k=read("f.out") md\nnet where=k < 2 md',
        'rock phi=0.2 sw=read("f.out") / 2\nnet where=true',
    ],
)
def test_a_missing_value_is_never_net(text, command):
    write("f.out", np.where(np.arange(9) == 3, -999, 1)[:, None, None])
    answer = command.json(f"{GRID}{text}\nstudy cover count=1 radius=1 km")
    assert (volume(answer), answer["studies"][0]["objects"]) == (5 * 5 * 2 * 200, 2)
    assert "10 of the 90 values" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("text", "cells"),
    [
        ("fault F trace=((30, 0), (30, 50)) m\nstudy cover count=1 radius=1 km", 60),
        ("fault F trace=((30, 0), (30, 50)) m layers=1\nstudy cover count=1 radius=1 km", 90),
        ("fault F trace=((30, 0), (30, 50)) m\nwell I cell=(1, 1)\nstudy cover count=1 radius=1 km injector=I", 30),
        ("well A cell=(1, 1) radius=20 m\nwell B cell=(9, 5)\nstudy cover count=0 radius=10 m", 2 * (6 + 3)),
        ("wells radius=10 m\nwell A cell=(1, 1)\nstudy cover count=1 radius=20 m", 2 * (3 + 13)),
        ("study cover count=2 radius=(10, 20) m", 2 * (5 + 13)),
        ("study cover count=1 radius=10 m length=60 m", 2 * (3 * 7 + 2)),
        ("sites cells=((1, 1), (2, 1), (9, 5)) spacing=80 m\nstudy cover count=2 radius=10 m", 2 * (4 + 3)),
        ("sites where=net and i == 1 every=4\nstudy cover count=1 radius=10 m", 2 * 3),
    ],
)
def test_cells_counted_by_hand(text, cells, command):
    answer = command.json(ALL + text)
    assert (volume(answer), answer["studies"][0]["optimal"]) == (pytest.approx(200 * cells), True)


def test_a_fault_seals_flow_too(command):
    text = GRID + "rock k=100 md phi=0.2\nfault F trace=((30, 0), (30, 50)) m\n" + FLOW + "study solve"
    assert command.json(text)["studies"][0]["undrained"]["value"] == pytest.approx(60 * 200 * 0.2 / 1.25)


def test_out_writes_maps_and_wells_that_agree_with_the_json(command):
    write("f.out", 1, np.arange(9)[:, None, None] % 4)
    text = GRID + 'rock k=read("f.out") md\nnet where=k > 0\nwell "=1+1" cell=(2, 2)\n'
    answer = command.json(
        text + "study cover count=1 radius=20 m maps=k layer=2 realization=2", "--out", "o", units="field"
    )
    study, column = answer["studies"][0], np.array([np.nan, 1, 2, 3] * 3)[:9]
    names = {"wells.csv", "single.grd", "objects-layer2.grd", "drained-layer2.grd", "k-md-layer2.grd"}
    assert {path.name for path in Path("o").iterdir()} >= {"results.json", *(f"cover-{name}" for name in names)}
    np.testing.assert_allclose(np.nan_to_num(surfer("o/cover-single.grd")), np.transpose(study["single"]["value"]))
    np.testing.assert_allclose(surfer("o/cover-k-md-layer2.grd")[:, 0], column)
    np.testing.assert_array_equal(surfer("o/cover-objects-layer2.grd")[:, 0], column * 0 + [0, 1, 1, 1, 0, 2, 2, 2, 0])
    assert surfer("o/cover-drained-layer2.grd").sum() * 400 / 1233.48183754752 == pytest.approx(volume(answer))
    old, new = csv.DictReader(Path("o/cover-wells.csv").read_text().splitlines())
    assert (old["name"], float(old["x [ft]"])) == ("'=1+1", pytest.approx(15 / 0.3048))
    assert [int(new["i"]), int(new["j"])] == study["wells"][1]["cell"]


ONE = "\nstudy cover count=1 radius=10 m"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("net where=i > 9" + ONE, "2:11", "no net cell"),
        ("net where=true\nsites every=4\nstudy cover count=7 radius=10 m", "4:19", "more wells than sites"),
        ("net where=true\nsites spacing=1 km\nstudy cover count=2 radius=10 m", "4:19", "room was found for only 1"),
        ('net where=read("two.out") > read("three.out")' + ONE, "2:29", "3 realizations, but another map has 2"),
        ('rock phi=read("two.out")\nnet where=true' + ONE, "2:10", "in cell (1, 1, 1) of realization 2"),
        ("net where=true" + ONE + " volume=pore", "3:40", "needs a porosity"),
        ("rock phi=0.2\nnet where=k > 1 md" + ONE, "3:11", "no `k`"),
        ("net where=true\nstudy cover count=1", "3:1", "needs `radius`"),
        ("net where=true\nwell A cell=(1, 1)\nstudy cover count=2 radius=(1, 2) m", "3:1", "well A has no `radius`"),
        ("net where=true" + ONE + " injector=I", "3:42", "no well `I`"),
        ("net where=i > 1\nwell I cell=(1, 1)" + ONE + " injector=I", "4:42", "connected to an injector"),
        ("net where=true" + ONE + " time_limit=1 s", "3:44", "no effect"),
        ("net where=true" + ONE + " layer=3", "3:39", "no layer 3"),
        ("fault F trace=(1, 1) m", "2:15", "1 point"),
    ],
)  # fmt: skip
def test_bad_input_is_pointed_at(text, place, words, command):
    write("two.out", 1, 2)
    write("three.out", 1, 2, 3)
    message = command.error(GRID + text)
    assert f"field.wp:{place}" in message
    assert words in message


def test_bulk_volume_needs_a_thickness(command):
    assert "needs a thickness" in command.error("grid cells=(3, 3, 2) step=1 m\nrock sw=0.2\nnet where=true" + ONE)


def test_realizations_of_net_do_not_stop_a_flow_study_of_one_rock(command):
    write("two.out", 1, 0)
    text = GRID + 'rock k=1 md phi=0.2\nnet where=read("two.out") > 0\n' + FLOW + "study solve" + ONE
    answer = command.json(text)
    assert volume(answer, 1) == pytest.approx(2 * 5 * 400 / 2)
    assert any("no net cell" in warning for warning in answer["warnings"])
    assert "no gradient" in command.error(text, "--of", "volume", "--wrt", "rock.phi", verb="grad")
