import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import PchipInterpolator

import cases
import reference as ref
import wpjax
from wpjax import units as u
from wpjax.physics import correlations
from wpjax.physics.interpolation import pchip_slopes


@given(st.lists(st.tuples(st.floats(0.1, 5), st.integers(-4, 4)), min_size=6, max_size=6))
def test_pchip_slopes_are_scipys(points):
    widths, y = np.array(points).T
    x = widths.cumsum()
    np.testing.assert_allclose(jax.jit(pchip_slopes)(x, y), PchipInterpolator(x, y)(x, 1), atol=1e-11)


def test_potential_is_the_integral_of_the_interpolant_even_for_an_uneven_table():
    p = ref.PSI * np.array([0, 14.7, 50, 400, 2000, 2100, 6000, 12000])
    z = np.array([1, 0.998, 0.993, 0.95, 0.83, 0.828, 1.08, 1.6])
    mu = 1e-5 * np.array([1.2, 1.2, 1.21, 1.26, 1.7, 1.74, 3.1, 4.5])
    gas = wpjax.gas_from_table(p, z, mu, temperature=ref.T, initial_pressure=ref.INITIAL, standard=ref.STANDARD)
    factor, z_mu = ref.STANDARD[1] / (ref.STANDARD[0] * ref.T), PchipInterpolator(p, z * mu)
    for top in ref.PSI * np.array([30, 333, 2050, 11999]):
        exact = factor * quad(lambda x: x / z_mu(x), p[1], top, points=p[2:-1], epsrel=1e-11)[0]
        assert gas.potential(top) - gas.potential(p[1]) == pytest.approx(exact, rel=1e-6)
        assert gas.content(gas.potential(top)) == pytest.approx(factor * top / PchipInterpolator(p, z)(top), rel=1e-6)


def test_beyond_the_table_content_continues_on_its_tangent_and_pressure_inverts():
    gas, theirs = cases.fluids("gas")
    top = gas.potential(ref.P[-1])
    assert gas.content(3 * top) == pytest.approx(theirs.content(theirs.top + 2 * top), rel=1e-6)
    p = ref.PSI * np.array([20, 547.5, 1500, 2616.3, 9000])
    np.testing.assert_allclose(gas.pressure(gas.potential(p)), p, rtol=1e-9)


@pytest.mark.parametrize(
    ("p", "t", "chart"), [(0.0, 1.5, 1.0), (2.0, 1.5, 0.823), (5.0, 2.0, 0.956), (3.0, 1.2, 0.533), (10.0, 1.5, 1.135)]
)
def test_z_factor_against_the_standing_katz_chart(p, t, chart):
    assert wpjax.z_factor(p, t) == pytest.approx(chart, rel=0.01)


def test_z_factor_takes_the_gas_root_where_there_are_three():
    t, p, density = 0.9, 0.5, np.linspace(1e-4, 3, 300001)
    crossings = density[1:][np.diff(np.sign(density * correlations._z_of_density(density, t) - 0.27 * p / t)) != 0]
    assert len(crossings) == 3
    assert wpjax.z_factor(p, t) == pytest.approx(0.27 * p / (t * crossings[0]), rel=1e-4)


def test_correlations_against_figures_worked_from_the_published_equations():
    # Gravity 0.7 with 10% CO2 and 7% H2S: the hydrocarbons have 0.5611, the mixture is at 385.68 °R and 764.72 psia,
    # and Wichert and Aziz's shift is 21.28 °R.
    temperature, pressure = correlations.pseudo_critical(0.7, 0.10, 0.07, 0.0)
    assert temperature / u.degR == pytest.approx(385.68 - 21.28, rel=1e-3)
    assert pressure / u.psi == pytest.approx(764.72 * 364.40 / (385.68 + 0.0651 * 21.28), rel=1e-3)
    # Methane at 100 °F and 2000 psia has z = 0.86 and a viscosity of about 0.0155 cP.
    assert correlations.viscosity(2000 * u.psi, 0.86, u.to_si(100, "degF"), 0.554) == pytest.approx(1.55e-5, rel=0.04)


def test_a_correlated_gas_has_the_gradients_of_finite_differences():
    def figure(x):
        gas = wpjax.gas_from_gravity(x[0], temperature=x[1], initial_pressure=x[2], co2=x[3], h2s=x[4], n2=x[5])
        return gas.content(0.5 * gas.potential(x[2]))

    x = np.array([0.75, 350.0, 2e7, 0.05, 0.02, 0.03])
    differences = [(figure(x + step) - figure(x - step)) / 2e-5 for step in np.diag(1e-5 * x)]
    gradient = jax.jit(jax.grad(figure))
    np.testing.assert_allclose(gradient(x) * x, differences, rtol=1e-5)
    assert np.isfinite(gradient(x * [1, 1, 1, 0, 0, 0])).all()
