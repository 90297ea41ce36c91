"""Liquid water from 0 to 350 °C and up to 100 MPa. NumPy arrays stay on the host.

Density, enthalpy and the saturation line are IAPWS-IF97's regions 1 and 4. Viscosity is the IAPWS 2008 formulation for
industrial use. Below the saturation pressure they continue as a superheated liquid.
"""

import math
from typing import Any

COLDEST, HOTTEST, HIGHEST = 273.15, 623.15, 1e8
_R = 461.526
# (I, J, n) of the Gibbs energy, Σ n (7.1 − p / 16.53 MPa)^I (1386 K / T − 1.222)^J
_GIBBS = (
    (0, -2, 0.14632971213167), (0, -1, -0.84548187169114), (0, 0, -3.756360367204), (0, 1, 3.3855169168385),
    (0, 2, -0.95791963387872), (0, 3, 0.15772038513228), (0, 4, -1.6616417199501e-2), (0, 5, 8.1214629983568e-4),
    (1, -9, 2.8319080123804e-4), (1, -7, -6.0706301565874e-4), (1, -1, -1.8990068218419e-2),
    (1, 0, -3.2529748770505e-2), (1, 1, -2.1841717175414e-2), (1, 3, -5.283835796993e-5), (2, -3, -4.7184321073267e-4),
    (2, 0, -3.0001780793026e-4), (2, 1, 4.7661393906987e-5), (2, 3, -4.4141845330846e-6), (2, 17, -7.2694996297594e-16),
    (3, -4, -3.1679644845054e-5), (3, 0, -2.8270797985312e-6), (3, 6, -8.5205128120103e-10), (4, -5, -2.2425281908e-6),
    (4, -2, -6.5171222895601e-7), (4, 10, -1.4341729937924e-13), (5, -8, -4.0516996860117e-7),
    (8, -11, -1.2734301741641e-9), (8, -6, -1.7424871230634e-10), (21, -29, -6.8762131295531e-19),
    (23, -31, 1.4478307828521e-20), (29, -38, 2.6335781662795e-23), (30, -39, -1.1947622640071e-23),
    (31, -40, 1.8228094581404e-24), (32, -41, -9.3537087292458e-26),
)  # fmt: skip
_DILUTE = (1.67752, 2.20462, 0.6366564, -0.241605)
# H[j][i] of Σ H (647.096 K / T − 1)^i (ρ / 322 kg/m³ − 1)^j
_DENSE = (
    (0.520094, 0.0850895, -1.08374, -0.289555),
    (0.222531, 0.999115, 1.88797, 1.26613, 0.0, 0.120573),
    (-0.281378, -0.906851, -0.772479, -0.489837, -0.25704),
    (0.161913, 0.257399),
    (-0.0325372, 0.0, 0.0, 0.0698452),
    (0.0, 0.0, 0.0, 0.0, 0.00872102),
    (0.0, 0.0, 0.0, -0.00435673, 0.0, -0.000593264),
)


def _polynomial(coefficients: Any, x: Any) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _powers(x: Any, exponents: set[int]) -> dict[int, Any]:
    """Each power of x as a product of two others."""
    known = {0: 1.0, 1: x, -1: 1 / x}

    def power(n: int) -> Any:
        if n not in known:
            known[n] = power(int(n / 2)) * power(n - int(n / 2))
        return known[n]

    return {n: power(n) for n in sorted(exponents)}


def _gibbs(pressure: Any, temperature: Any, *orders: tuple[int, int]) -> list[Any]:
    """Derivatives of the Gibbs energy over RT, of these orders in its two variables."""

    def falling(n: int, order: int) -> int:
        return math.prod(range(n, n - order, -1))

    terms = [[(i - a, j - b, c) for i, j, n in _GIBBS if (c := n * falling(i, a) * falling(j, b))] for a, b in orders]
    x = _powers(7.1 - pressure / 16.53e6, {i for each in terms for i, _, _ in each})
    y = _powers(1386 / temperature - 1.222, {j for each in terms for _, j, _ in each})
    return [sum(c * x[i] * y[j] for i, j, c in each) for each in terms]


def density_and_enthalpy(pressure: Any, temperature: Any) -> tuple[Any, Any]:
    """In kg/m³ and J/kg, at a pressure in Pa and a temperature in K."""
    by_x, by_y = _gibbs(pressure, temperature, (1, 0), (0, 1))
    return -16.53e6 / (_R * temperature * by_x), _R * 1386 * by_y


def slopes(pressure: Any, temperature: Any, density: Any) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
    """Those of density and enthalpy, against pressure and then against temperature."""
    xx, xy, yy = _gibbs(pressure, temperature, (2, 0), (1, 1), (0, 2))
    x, y, swell = -1 / 16.53e6, -1386 / temperature**2, density**2 * _R * temperature / 16.53e6
    return (swell * xx * x, _R * 1386 * xy * x), (swell * xy * y - density / temperature, _R * 1386 * yy * y)


def viscosity(density: Any, temperature: Any) -> Any:
    """In Pa s."""
    cold, dense = 647.096 / temperature, density / 322
    exponent = dense * _polynomial([_polynomial(row, cold - 1) for row in _DENSE], dense - 1)
    arrays = exponent.__array_namespace__()
    return 1e-4 * arrays.exp(exponent) / (arrays.sqrt(cold) * _polynomial(_DILUTE, cold))


def saturation_pressure(temperature: Any) -> Any:
    """The pressure below which water boils (Pa)."""
    theta = temperature - 0.23855557567849 / (temperature - 650.17534844798)
    a = _polynomial((-724213.16703206, 1167.0521452767, 1.0), theta)
    b = _polynomial((-3232555.0322333, 12020.82470247, -17.073846940092), theta)
    c = _polynomial((405113.40542057, -4823.2657361591, 14.91510861353), theta)
    return 1e6 * (2 * c / ((b * b - 4 * a * c) ** 0.5 - b)) ** 4
