import dataclasses
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cases
import reference as ref
import wpjax
from cases import FLAT, LAYERED
from reference import PSI, Well
from wpjax import units as u
from wpjax.physics.semisteady import stabilisation_time

TWO = [Well((0, 1)), Well((3, 3), skin=2.0)]
CASES = {
    "flat gas": ("gas", FLAT, TWO, {}),
    "layered oil": ("oil", LAYERED, [TWO[0], Well((3, 3), layers=(1, 2))], {}),
    "undrained": ("gas", FLAT, [TWO[0], Well((1, 3))], {"wall": True}),
    "two compartments": ("gas", FLAT, [TWO[0], Well((5, 3))], {"wall": True}),
    "sealed layers": (
        "oil",
        LAYERED,
        [Well((0, 1), layers=(0, 0)), Well((3, 3), layers=(0, 1))],
        {"sealed_layers": True},
    ),
    "own pressures": ("gas", FLAT, [TWO[0], Well((3, 3), bhp=1100 * PSI)], {}),
    "one well shuts": ("gas", FLAT, [TWO[0], Well((3, 3), bhp=2400 * PSI)], {}),
    "turbulence": ("gas", LAYERED, [Well((0, 1), turbulence=20.0), Well((3, 3))], {}),
    "back pressure": ("gas", LAYERED, [Well((0, 1), curve=(2e-10, 0.7)), Well((3, 3))], {}),
}


@pytest.mark.parametrize("name", CASES)
def test_against_the_dense_reference(name):
    fluid, shape, wells, features = CASES[name]
    field, model = cases.build(fluid, shape, wells, **features)
    state, (amount, potential, rates) = wpjax.solve(field), model.solve(wells, field.demand.rate)
    assert state.in_place == pytest.approx(amount, rel=1e-8)
    np.testing.assert_allclose(state.pressure.ravel(), model.fluid.pressure(potential), rtol=1e-7)
    np.testing.assert_allclose(state.rate, rates, rtol=1e-6)
    assert state.mean_pressure == pytest.approx(np.average(model.fluid.pressure(potential), weights=model.volume))
    untouched = model.volume[potential == model.initial].sum() * model.fluid.content(model.initial)
    assert state.undrained == pytest.approx(untouched, rel=1e-8)
    assert (state.rate[1] == 0) == (name == "one well shuts")


def square(cells, coats=False):
    reservoir = wpjax.discretise(
        wpjax.Grid((cells, cells, 1), 1000 / cells, 1000 / cells), wpjax.Rock(50 * u.md, 0.2, 10.0)
    )
    wells = wpjax.Wells(np.array([[cells // 2] * 2]), 0.1, 1e7, coats=coats)
    return wpjax.Field(reservoir, wpjax.Oil(1e-3, 1.1, 1e-9, 3e7), wells, wpjax.Demand(1e-3))


def test_a_centred_well_approaches_the_productivity_of_dietzs_square():
    exact = 1 / (0.5 * np.log(4 * 1e6 / (np.exp(np.euler_gamma) * 30.881 * 0.1**2)))
    assert wpjax.solve(square(41)).productivity[0] == pytest.approx(exact, rel=5e-4)


def test_coats_stabilisation_time():
    storativity = 0.015 * u.cP / (1500 * u.psi) * 0.15 * np.pi * (2.5 * u.mile) ** 2
    assert round(float(stabilisation_time(storativity, 75 * u.md)) / u.day) == 138
    assert wpjax.solve(square(41)).stabilisation_time == pytest.approx(
        1e-3 * 0.2 * 1e-9 * (1e6 / np.pi) / (4 * 50 * u.md)
    )


@given(st.integers(0, 10**6), st.tuples(st.integers(0, 6), st.integers(0, 4)))
def test_rates_add_up_and_one_more_well_never_hurts_in_one_body(seed, cell):
    with_three, _ = cases.build("gas", FLAT, [*TWO, Well(cell)], seed)
    before, after = wpjax.solve(cases.build("gas", FLAT, TWO, seed)[0]), wpjax.solve(with_three)
    assert after.rate.sum() == pytest.approx(1.0, rel=1e-10)
    assert (after.pressure < before.pressure).all()


def test_a_contrast_of_1e8_keeps_the_balance():
    k = u.md * 10 ** np.random.default_rng(0).choice([-4.0, 4.0], FLAT)
    field, _ = cases.build("oil", FLAT, TWO)
    field = dataclasses.replace(
        field, reservoir=wpjax.discretise(wpjax.Grid(FLAT, 400.0, 300.0), wpjax.Rock(k, 0.2, 10.0))
    )
    assert wpjax.solve(field).rate.sum() == pytest.approx(field.demand.rate, rel=1e-7)


MAPS = cases.rock_maps(LAYERED, 3, wall=True)
INPUTS = {
    **MAPS,
    "ntg": np.full(LAYERED, 0.8), "sw": np.full(LAYERED, 0.2), "dx": 400.0, "dy": 300.0, "rate": 0.4,
    "rw": np.array([0.1, 0.12]), "bhp": PSI * np.array([1000, 1050]), "skin": np.array([1.0, -1.0]), "D": 5.0,
    "p": ref.P, "z": ref.Z, "mu": ref.Z_MU / ref.Z, "T": ref.T, "initial": ref.INITIAL, "ps": 1e5, "Ts": 288.0,
}  # fmt: skip


def figure(x):
    rock = wpjax.Rock(x["kx"], x["phi"], x["h"], x["ky"], x["kz"], x["ntg"], x["sw"])
    gas = wpjax.gas_from_table(
        x["p"], x["z"], x["mu"], temperature=x["T"], initial_pressure=x["initial"], standard=(x["ps"], x["Ts"])
    )
    wells = wpjax.Wells(np.array([(0, 1), (1, 4)]), x["rw"], x["bhp"], x["skin"], turbulence=x["D"])
    state = wpjax.solve(
        wpjax.Field(wpjax.discretise(wpjax.Grid(LAYERED, x["dx"], x["dy"]), rock), gas, wells, wpjax.Demand(x["rate"]))
    )
    return sum(map(jnp.log, (state.in_place, state.rate[0], state.productivity[1], state.mean_pressure)))


def test_both_modes_match_finite_differences_for_every_input():
    random, value, reverse = (
        np.random.default_rng(0),
        jax.jit(figure),
        jax.device_get(jax.jit(jax.grad(figure))(INPUTS)),
    )
    forward = jax.jit(lambda direction: jax.jvp(figure, (INPUTS,), (direction,))[1])
    for name, x in INPUTS.items():
        step = x * random.uniform(0.5, 1.0, np.shape(x))
        difference = (value(INPUTS | {name: x + 1e-5 * step}) - value(INPUTS | {name: x - 1e-5 * step})) / 2e-5
        assert np.sum(reverse[name] * step) == pytest.approx(float(difference), rel=1e-4, abs=2e-9), name
        assert forward(jax.tree.map(np.zeros_like, INPUTS) | {name: np.asarray(step)}) == pytest.approx(
            np.sum(reverse[name] * step)
        ), name


def test_transforms_nest_and_second_derivatives_are_right():
    field, _ = cases.build("oil", FLAT, TWO)

    def pressure(skin):
        return wpjax.solve(
            dataclasses.replace(field, wells=dataclasses.replace(field.wells, skin=skin * np.array([1, 0.0])))
        ).mean_pressure

    skins = np.array([0.0, 3.0])
    slopes = jax.jit(jax.vmap(jax.grad(pressure)))
    np.testing.assert_allclose(jax.jit(jax.grad(lambda s: jax.vmap(pressure)(s).sum()))(skins), slopes(skins))
    np.testing.assert_allclose(
        jax.jit(jax.vmap(jax.hessian(pressure)))(skins), (slopes(skins + 1e-4) - slopes(skins - 1e-4)) / 2e-4, rtol=1e-6
    )


def test_vmap_over_well_positions_finds_each_ones_compartment():
    field, model = cases.build("gas", FLAT, TWO[:1], wall=True)
    cells = np.array([[(0, 1)], [(6, 4)]])
    batch = jax.vmap(
        lambda cell: wpjax.solve(dataclasses.replace(field, wells=dataclasses.replace(field.wells, cell=cell)))
    )(cells)
    np.testing.assert_allclose(
        batch.in_place, [model.solve([Well(tuple(cell[0]))], 1.0)[0] for cell in cells], rtol=1e-8
    )


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        ({"skin": np.array([0.0, -9.0])}, "skin"),
        ({"bhp": np.array([1e6, 9e7])}, "bhp"),
        ({"cell": np.array([(0, 1), (-1, 2)])}, "cell"),
        ({"cell": np.array([(0, 1), (3, 2)])}, "cell"),
    ],
)
def test_invalid_wells_give_no_number_and_check_says_why(change, subject):
    field, _ = cases.build("gas", FLAT, TWO, wall=True)
    field = dataclasses.replace(
        field, wells=dataclasses.replace(field.wells, **{"cell": np.array([(0, 1), (1, 1)])} | change)
    )
    state = wpjax.solve(field)
    assert not state.ok
    assert np.isnan(state.in_place)
    with pytest.raises(wpjax.InputError) as caught:
        wpjax.check(field)
    assert (caught.value.subject, caught.value.item) == (subject, 1)


def test_invalid_rock_gives_no_number_and_a_wrong_shape_raises():
    field, _ = cases.build("gas", FLAT, TWO)
    for rock in (wpjax.Rock(-u.md, 0.2, 10.0), wpjax.Rock(u.md, 20.0, 10.0), wpjax.Rock(np.nan, 0.2, 10.0)):
        assert not wpjax.solve(
            dataclasses.replace(field, reservoir=wpjax.discretise(wpjax.Grid(FLAT, 400.0, 300.0), rock))
        ).ok
    with pytest.raises(ValueError, match=r"k has the shape \(5, 7\)"):
        wpjax.discretise(wpjax.Grid(FLAT, 400.0, 300.0), wpjax.Rock(np.ones((5, 7)), 0.2, 10.0))


def test_importing_sets_nothing_and_float32_is_refused():
    code = "import wpjax; wpjax.z_factor(1.0, 1.5)"
    assert "wpjax needs float64" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
