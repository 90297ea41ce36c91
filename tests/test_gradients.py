"""`wpjax grad` of every study's headline, by every path, against compiling and running the spec again."""

import contextlib
from pathlib import Path

import numpy as np
import pytest

import hot_water
import wpjax
import wpjax_dsl
from test_match import FLAT
from test_stages_study import SPEC as STAGES
from wpjax_dsl import gradients, graph, model, running
from wpjax_dsl.figures import find
from wpjax_dsl.parser import parse_file
from wpjax_dsl.scope import Scope

MONEY = "economics well=2e5 USD price=400 USD/sm3 opex=50 USD/sm3 upkeep=1e4 USD/yr discount=10 %/yr horizon=20 yr\n"
WELLS = "well A cell=(2, 3) skin=1 measured=(6.5 sm3/d, 85 bar)\nwell B cell=(6, 3) measured=(4 sm3/d, 87 bar)\n"
GRID = FLAT.replace("kh=100", "kh=(80 + 5 i - j)").replace("10 sm3/d", "10 sm3/d growth=2 %/yr") + WELLS + MONEY
BOX = FLAT.replace("grid cells=(7, 5) step=(400, 300)", "rectangle size=(2000, 1500)") + "well A at=(500, 400) m\n"
CURVES = 'curves file="curves.csv"\n'
POWER = "economics price=80 USD/MWh opex=15 USD/MWh efficiency=12 % well=1e6 USD discount=10 %/yr horizon=25 yr\n"
THERMAL = """\
grid cells=(4, 3, 3) step=(400, 400, 500) m
rock k=(4 + i) md kz=2 md phi=0.08
thermal T=15 degC + 100 K/km * z heat=0.08 W/m^2 compressibility=1e-4/bar conductivity=2 W/m/K top=2 bar steps=2
recharge surface where=layer == 1
recharge side where=i == 1 and layer == 3 productivity=1e-12 m^3
upflow deep where=i == 3 and j == 2 and layer == 3 rate=10 kg/s T=200 degC
reinjection east where=i == 4 and j == 3 and layer == 3 fraction=30 % T=80 degC
sites where=j == 2 and layer == 2
feedzones productivity=2e-12 m^3 drawdown=30 bar cost=depth * 500 USD/m
"""
# The spec, its headline, the relative step, and how far an elasticity may be off.
STUDIES = {
    "solve": (GRID + "study solve", "oil_in_place", 1e-5, 1e-7),
    "forecast": (GRID + "study forecast until=20 yr", "npv", 1e-3, 3e-3),
    "infill": (GRID + "study infill count=1 replay=false", "semi_steady_cost", 1e-5, 1e-6),
    "ensemble": (GRID.replace("(80 + 5 i - j)", 'read("kh?.txt")') + "study solve", "oil_in_place", 1e-5, 1e-7),
    "spacing": (BOX + MONEY + "study spacing counts=(2, 3)", "npv", 1e-4, 1e-4),
    "place": (BOX + "study place count=1 restarts=2", "productivity", 1e-3, 1e-4),
    "stages": (STAGES, "profit", 1e-4, 1e-4),
    "schedule": (CURVES + POWER + "study schedule count=2 method=greedy", "npv", 1e-5, 1e-7),
    "thermal": (THERMAL + POWER + 'study schedule plan=(("F3_2_2", 0 yr), ("F2_2_2", 3 yr))', "npv", 1e-3, 3e-3),
    "match": (GRID + 'study match vary="rock.kh,wells.skin"', "fitted.0.estimate", 1e-3, 1e-3),
}


def run(scope, moves, sign=1):
    """The last study, checked, searched and solved afresh, with an amount added to what is written for each path."""
    fresh = Scope(scope.spec, scope.statements, "si")
    plain = fresh.parameter

    def shifted(path, quantity, measure):
        fresh.fitted[path] = graph.apply("+", quantity.node, sign * moves.get(path, 0.0))
        return plain(path, quantity, measure)

    fresh.parameter = shifted
    report = running.Report(model._compiled(fresh), {})
    return report, running.run(report, model.pick_study(fresh, None), lambda _: contextlib.nullcontext(lambda *_: None))


@pytest.mark.parametrize("name", STUDIES)
def test_every_path_against_running_again(command, name):
    (text, of, step, tolerance), random = STUDIES[name], np.random.default_rng(0)
    Path("curves.csv").write_text(wpjax.curves_table(hot_water.curves()))
    for number in range(2):
        np.savetxt(f"kh{number}.txt", random.uniform(50, 150, 35))
    Path("field.wp").write_text(text + " simulate=false" * (name == "thermal"))
    scope = model.compile_spec(parse_file(Path("field.wp")))
    report, outcome = run(scope, {})
    assert gradients.headline(outcome) == of
    found, figure = gradients.differentiate(report, outcome, of), find(outcome.figures, of).value
    assert {each.path for each in found} == set(scope.parameters) - scope.shaping
    sizes = [abs(each.elasticity) for each in found]
    assert sizes == pytest.approx(sorted(sizes, reverse=True), abs=1e-8) and sizes[1] > 10 * tolerance

    # One path after another would take two runs for each. Any one that is wrong also spoils a random sum of them all.
    values = {each.path: scope.parameters[each.path].node.value for each in found}
    slopes = {each.path: each.derivative if each.map is None else each.map.T for each in found}
    for _ in range(3):
        moves = {
            path: step * (np.mean(values[path]) or path.endswith("skin")) * random.uniform(0.5, 1, np.shape(slope))
            for path, slope in slopes.items()
        }
        moves = {path: random.choice([-1, 1]) * move for path, move in moves.items()}
        up, down = (find(run(scope, moves, sign)[1].figures, of).value for sign in (1, -1))
        expected = sum(np.sum(slopes[path] * moves[path]) for path in moves)
        assert (up - down) / 2 == pytest.approx(expected, rel=0, abs=tolerance * step * abs(figure))


def test_the_command_ranks_all_paths_writes_maps_and_explains_every_zero(command):
    text = GRID + "let edge = 4\nregion east where=i > edge kh=50 md*m\nregion wall where=i == 1 phih=0 m\nstudy solve"
    answer = command.json(text, "--out", "out", "--no-figures", verb="grad", units=None)
    found, said = {each["path"]: each for each in answer["gradients"]}, " ".join(answer["warnings"])
    assert found["rock.kh"]["derivative"]["unit"] == "sm3/(md*m)"
    written = wpjax.read_map("out/grad-rock_kh.gslib", (7, 5, 1))
    assert (
        written[1:] == pytest.approx(np.transpose(found["rock.kh"]["map"]["value"])[1:]) and np.isnan(written[0]).all()
    )
    assert found["edge"]["derivative"]["value"] == 0 and "region.wall.phih" not in found
    assert "`edge` also decides" in said and "A small change in `demand.growth`" in said
    assert "no derivative with respect to `region.wall.phih`" in said
    assert "It is zero" in command.error(text, "--wrt", "region.wall.phih", verb="grad")


def test_a_gradient_after_a_match_is_at_the_estimates(command):
    text = STUDIES["match"][0] + "\nstudy solve"
    answer = command.json(text, "--wrt", "wells.skin,well.A.measured.1", verb="grad")
    (fit, _), (by_skin, by_rate) = answer["studies"], answer["gradients"]
    loaded, skin = wpjax_dsl.load("field.wp"), fit["fitted"][1]["estimate"]
    up, down = (loaded({"wells.skin": skin + step}).in_place for step in (1e-3, -1e-3))
    assert by_skin["derivative"]["value"] == pytest.approx(float(up - down) / 2e-3, rel=1e-5)
    assert by_rate["elasticity"] == 0 and "holds a search or a match fixed" in answer["warnings"][-1]


@pytest.mark.parametrize(
    ("path", "words"),
    [("kh", "It has `rock.kh`"), ("well.A.cell", "cannot vary smoothly"), ("rock.k", "does not give")],
)
def test_what_is_no_parameter_is_explained(command, path, words):
    assert words in command.error(STUDIES["solve"][0], "--wrt", path, verb="grad")


def test_a_model_refuses_to_change_what_was_simulated_once(command):
    Path("field.wp").write_text(STUDIES["thermal"][0])
    with pytest.raises(wpjax_dsl.SpecError, match="goes into the geothermal simulator"):
        wpjax_dsl.load("field.wp").value("rock.kz")
