"""What specs mean."""

import contextlib
from pathlib import Path

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wpjax_dsl
from cases import SPEC
from wpjax import units as u
from wpjax_dsl import SpecError, script
from wpjax_dsl.model import compile_spec
from wpjax_dsl.parser import parse_text


def compiled(text):
    return compile_spec(parse_text(text, Path("field.wp")))


def parameter(expression):
    return compiled(f"grid cells=(3, 2) step=(10, 20, 4) m\nlet a = {expression}").parameters["a"].node


@pytest.mark.parametrize(
    ("expression", "si"),
    [
        ("1/2 ft", 1 / 0.6096), ("-2^2", -4), ("2^-1", 0.5), ("2^3^2", 512), ("2 m^2", 2), ("8 - 2 - 1", 5),
        ("-10 degC", 263.15), ("60 °F", 288.705556), ("520 degR", 288.888889),
        ("0 psig", 101325),
        ("1 barg", 201325),
        ("1 Mcf", 28.3168466), ("1 MMscfd", 0.327741280), ("1 Mbbl", 158.987295),
        ("1 MPa", 1e6), ("1 MWh", 3.6e9), ("1 mD", 9.869233e-16), ("1 D", 86400),
        ("3 in", 0.0762), ("5 m³/h", 5 / 3600),
        ("30 min", 1800), ("min(3 ft, 1 m, 2 m)", 0.9144), ("sqrt(4 m^2)", 2), ("1.5e-4/bar", 1.5e-9),
        ("(20 + 5) degC + 5 K", 303.15), ("2e3m", 2000), ("1_000", 1000), ("10 %/yr", 0.1 / 31557600),
        ("1 acre", 4046.85642),
    ],
)  # fmt: skip
def test_values_and_units(expression, si):
    assert parameter(expression).value == pytest.approx(si, rel=1e-8)


def test_coordinates_are_centres_and_indices_count_from_one():
    assert parameter("(x + y + z) / m + 1000 i + 100 j + 0.25 layer").value[2, 1, 0] == 25 + 30 + 2 + 3200.25


def test_a_comparison_is_not_decided_by_the_rounding_of_units():
    scope = compiled("grid cells=(40, 1) step=0.1 m active=x <= 35 cm or x == 1450 mm")
    assert np.flatnonzero(scope.find("grid").built().value.active).tolist() == [0, 1, 2, 3, 14]


arithmetic = st.recursive(
    st.sampled_from(["1.5", "2", "3", "i", "0.25"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from([" + ", " - ", " * ", " / "]), inner)
        | st.builds(str.format, st.sampled_from(["({})", "-{}", "({})^2", "cos({})"]), inner)
    ),
    max_leaves=8,
)


@given(arithmetic)
def test_arithmetic_means_what_it_does_in_python_and_prints_back_the_same(text):
    try:
        expected = eval(text.replace("^", "**"), {"i": 3.0, "cos": np.cos})
        node = parameter(text)
    except (ZeroDivisionError, SpecError, RuntimeWarning):
        return
    assert np.ravel(node.value)[-1] == pytest.approx(expected)
    exec(script.write_script("", [("", {"": script.Node("named", "answer", (node,))})]), names := {})
    np.testing.assert_allclose(names["answer"], node.value, atol=1e-12)


ODD = '( ) , = == - ^ " # let not and min( read( true 0 1e999 1e300 i z k degF ft name= layers= sites'
words = st.sampled_from([*SPEC.split(), *ODD.split(), "\n", "\n "])


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 60), words, st.booleans()), min_size=1, max_size=3))
def test_a_mangled_spec_compiles_or_gives_our_own_error(edits):
    parts = SPEC.replace("coats_gas.csv", str(Path(__file__).parents[1] / "examples/coats_gas.csv")).split(" ")
    for place, word, replace in edits:
        parts[place % len(parts) : place % len(parts) + replace] = [word]
    try:
        assert compiled(" ".join(parts)).clauses
    except SpecError as error:
        assert str(error).startswith("field.wp:")


@given(st.text(max_size=30))
def test_any_text_parses_or_gives_our_own_error(text):
    with contextlib.suppress(SpecError):
        assert all(statement.keyword for statement in parse_text(text, Path("field.wp")).statements)


def level(answer):
    return answer["studies"][0]["gas_in_place"]["value"]


def test_one_field_written_in_many_ways(command):
    expected, lines = level(command.json(SPEC)), SPEC.splitlines()
    for text in (
        "\ufeff" + SPEC.replace("\n", "\r\n").replace('"coats_gas.csv"', "“coats_gas.csv”").replace(" ft", "\u00a0ft"),
        SPEC.replace(" phih", "  # why\n\n# more\n\tphih").replace("=", " = "),
        "\n".join(f"    {line}" for line in lines),
        "\n".join(reversed(lines)),
        SPEC.replace("kh=300 md*ft phih=2 ft", "k=15 mD h=6.096 m phi=10 %"),
        SPEC.replace("kh=300 md*ft phih=2 ft", "k=15 md h=40 ft ntg=0.5 phi=0.2 sw=50 %").replace(
            "kh=100 md*ft", "k=5 md"
        ),
        SPEC.replace("step=2000", "step=(2000, 2000, 20)").replace("kh=100 md*ft", "k=5 md"),
        SPEC.replace("x > 12000 ft", "not (i <= 6 or kh < 1 md*ft)"),
        SPEC.replace("cell=(8, 5)", "cell=(n - 1, 5)").replace("(9, 9)", "(n, n)") + "let n = 9",
    ):
        assert level(command.json(text)) == pytest.approx(expected, rel=1e-10), text


def test_equal_layers_are_one_thick_layer(command):
    layered = (
        SPEC.replace("(9, 9)", "(9, 9, 2)")
        .replace("kh=300 md*ft phih=2 ft", "k=15 md h=10 ft phi=0.1")
        .replace("kh=100 md*ft", "k=5 md")
    )
    assert level(command.json(layered)) == pytest.approx(level(command.json(SPEC)), rel=1e-10)
    assert level(command.json(layered, "--set", "well.W1.layers=2")) > 1.05 * level(command.json(SPEC))


def test_missing_value_codes_do_no_harm_in_inactive_cells(command):
    np.savetxt("kh.txt", np.where(np.arange(81) == 0, -999, 300.0))
    text = SPEC.replace("kh=300", 'kh=read("kh.txt")')
    assert "cell (1, 1)" in command.error(text)
    assert command.json(text, "--set", "grid.active=i + j > 2")["model"]["active"] == 80


@pytest.mark.parametrize(
    ("sites", "cells"),
    [
        ("cells=((1, 1), (9, 2), (5, 5))", [(1, 1), (9, 2)]),
        ("every=(8, 9)", [(1, 1), (9, 1)]),
        ("where=east and j == 5 and kh < 200 md*ft", [(7, 5), (9, 5)]),
        ('file="ij.csv"', [(2, 3), (4, 1)]),
        ('file="xy.csv"', [(1, 2), (9, 9)]),
        ("where=j == 5 and i < 5 spacing=6000 ft", [(1, 5), (2, 5)]),
    ],
)
def test_sites(command, sites, cells):
    Path("ij.csv").write_text("name,J,I\nA,3,2\nB,1,4\n")
    Path("xy.csv").write_text("x [ft];y [m]\n100;700\n18000;5486,4\n")
    gain = command.json(SPEC.replace("study solve", f"sites {sites}\nstudy infill count=1 replay=false"))["studies"][0][
        "gain"
    ]["value"]
    assert sorted((i + 1, j + 1) for j, i in np.argwhere(gain)) == cells


def test_a_model_is_a_function_for_grad_and_vmap(command):
    Path("field.wp").write_text("let base = 100 md*ft\n" + SPEC.replace("kh=300 md*ft", "kh=3 base"))
    model = wpjax_dsl.load("field.wp")
    assert "base" in model.parameters
    assert "rock.kh" not in model.parameters
    rates = np.array([4000, 7000]) * u.Mscfd
    batch = jax.jit(jax.vmap(lambda rate: model({"demand.rate": rate}).in_place))(rates)
    assert batch[1] == pytest.approx(wpjax_dsl.load("field.wp", ["demand.rate=7 MMscfd"])().in_place.item(), rel=1e-10)
    slopes = jax.jit(jax.grad(lambda parameters: model(parameters).in_place))(model.parameters)
    up, down = (wpjax_dsl.load("field.wp", [f"base={kh} md*ft"])().in_place for kh in (100.01, 99.99))
    assert slopes["base"] == pytest.approx(float(up - down) / (0.02 * u.md * u.ft), rel=1e-6)
    with pytest.raises(SpecError, match=r"Did you mean `demand\.rate`"):
        model({"demand.rat": 1.0})


def test_a_name_of_the_specs_own_may_be_a_keyword_and_start_a_continued_line(command):
    text = (
        SPEC.replace("region east", "region fault")
        + "let net = 2\nregion rest where=not\n  fault and i >\n  net or j > 9"
    )
    assert [region["name"] for region in command.json(text)["studies"][0]["regions"]] == ["fault", "rest"]
