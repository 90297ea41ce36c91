"""The influence function F, and the productivities that solve (F + D_s) J_D = 1 (Zhang et al., 2019, Eq. 13 and 23).

Lengths are scaled so that the shorter side runs from 0 to π in θ, and the longer from 0 to β in η. The series is then

    Σ (2/k) cos kθ cos kθ' (r₁ᵏ + r₂ᵏ + r₃ᵏ + r₄ᵏ) / (1 − qᵏ),   q = exp(−2β) < 0.002,

where each r = exp(−distance in η) belongs to the well or to one of its nearest images. Without the divisor it is a
logarithm, which holds every singularity. What is left falls as qᵏ, so four terms leave less than 1e-13.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from wpjax.physics.dense import invert
from wpjax.physics.implicit import implicit
from wpjax.physics.padding import trimmed
from wpjax.physics.rectangle.field import Layout, Rectangle, fits, present, spread
from wpjax.physics.rectangle.padding import padded_layout
from wpjax.pytree import Numbers, kernel, on_host, real

_TERMS = 4


def stretch(rectangle: Rectangle) -> Array:
    """The factors on x and y that make the rock isotropic and keep areas."""
    return real(rectangle.anisotropy) ** real([0.25, -0.25])


def _scaled(rectangle: Rectangle, radius: Array, *groups: Array) -> tuple[Array, ...]:
    """β, the square of each well's radius, and each group of positions as (θ, η)."""
    scale = stretch(rectangle)
    sides = rectangle.sides * scale

    def short_first(pairs: Array) -> Array:
        return jnp.where(sides[0] > sides[1], pairs[..., ::-1], pairs).T

    short, long = short_first(sides)
    unit = jnp.pi / short
    least = (radius * scale.mean() * unit) ** 2  # an ellipse acts as its mean radius
    return long * unit, least, *(short_first(positions * scale) * unit for positions in groups)


def _harmonics(first: Numbers, second: Array, half_sine: Array) -> list[Array]:
    """cos kθ or sin kθ for k from 1, given those for k = 0 and 1."""
    found = [first, second]
    while len(found) <= _TERMS:
        found.append((2 - 4 * half_sine**2) * found[-1] - found[-2])
    return found[1:]


def _series(beta: Array, least: Array, points: Array, at: Array, same: Array | None) -> tuple[Array, Array, Array]:
    """F, (points, wells), and its slopes along the points' θ and η.

    It is taken at a well's radius where `same` is true; or if that is None, wherever a point is inside a well.
    """
    (eta, sine, cosine, low, high), (eta_w, sine_w, cosine_w, low_w, high_w) = (
        jnp.stack([eta, jnp.sin(theta / 2), jnp.cos(theta / 2), jnp.exp(-eta), jnp.exp(eta - beta)])
        for theta, eta in (points[:, :, None], at)
    )
    # F is smooth across η = η', though each of its parts has a kink there. All must take the same side of it.
    side = jnp.where(eta >= eta_w, 1.0, -1.0)
    side = side if same is None else jnp.where(same, 0.0, side)
    apart, far = side * (eta - eta_w), jnp.exp(-beta) * jnp.where(side > 0, high * low_w, low * high_w)
    images = (
        (jnp.exp(-apart), -side),
        (low * low_w, real(-1.0)),
        (high * high_w, real(1.0)),
        (far, side),
    )  # r, and r' / r

    product, along_theta, along_eta = real(1.0), real(0.0), 2 * eta / beta - 1 - side
    for sign in (-1, 1):
        half_sine, half_cosine = sine * cosine_w + sign * cosine * sine_w, cosine * cosine_w - sign * sine * sine_w
        for image, (r, growth) in enumerate(images):
            factor = (1 - r) ** 2 + 4 * r * half_sine**2
            if sign < 0 and image == 0:
                factor = jnp.where(factor < least if same is None else same, least, factor)
            product *= factor
            along_theta -= 2 * r * half_sine * half_cosine / factor
            along_eta -= growth * r * (r - 1 + 2 * half_sine**2) / factor
    total = 2 * beta / 3 - (eta + eta_w + apart) + (eta**2 + eta_w**2) / beta - jnp.log(product) / 2

    cosines, cosines_w = (_harmonics(1.0, 1 - 2 * half**2, half) for half in (sine, sine_w))
    for k, sines in enumerate(_harmonics(0.0, 2 * sine * cosine, sine), 1):
        weight = 2 / jnp.expm1(2 * k * beta.clip(max=50.0)) * cosines_w[k - 1]
        total += weight * cosines[k - 1] / k * sum(r**k for r, _ in images)
        along_theta -= weight * sines * sum(r**k for r, _ in images)
        along_eta += weight * cosines[k - 1] * sum(growth * r**k for r, growth in images)
    return total, along_theta, along_eta


@jax.custom_jvp
def _matrix(beta: Array, least: Array, at: Array, same: Array) -> Array:
    return _series(beta, least, at, at, same)[0]


@_matrix.defjvp
def _matrix_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    """F is symmetric, so the slopes at one end of each pair will do. Reversing the series itself costs far more."""
    (beta, least, at, same), (d_beta, d_least, d_at, _) = primals, tangents
    _, along_beta = jax.jvp(lambda beta: _series(beta, least, at, at, same)[0], (beta,), (real(1.0),))
    # Stacked, each slope is one pass over the pairs. Left to fuse with the sums that follow, it becomes dozens.
    half = (jnp.stack(_series(beta, least, at, at, same)[1:]) * d_at[:, :, None]).sum(axis=0)
    return _matrix(*primals), half + half.T + along_beta * d_beta - same * (d_least / least / 2)


@kernel()
def influence(rectangle: Rectangle, wells: Layout, points: Numbers = None) -> Array:
    """F: how far below the mean potential each well draws each point, in units of its rate / (2π kh).

    Good to 1e-10, and differentiable to any order. Skins play no part.

    Args:
        rectangle: only its sides and anisotropy matter.
        wells: inside it.
        points: (points, 2) positions (m). By default the wells' own, which gives the symmetric matrix F, with each
            well's influence on itself taken at its radius.

    Returns:
        (points, wells).
    """
    wells = spread(wells)
    if points is None:
        return _matrix(*_scaled(rectangle, wells.rw, wells.at), jnp.eye(len(wells.at), dtype=bool))
    beta, least, scaled, at = _scaled(rectangle, wells.rw, real(points).reshape(-1, 2), wells.at)
    return _series(beta, least, scaled, at, None)[0]


def resistance(rectangle: Rectangle, wells: Layout) -> Array:
    """F + D_s of spread wells. One that is left out has a row of the identity."""
    counts, eye = present(wells), jnp.eye(len(wells.at), dtype=bool)
    pair, at = counts[:, None] & counts, jnp.where(counts[:, None], wells.at, rectangle.sides / 2)
    return jnp.where(pair, _matrix(*_scaled(rectangle, wells.rw, at), eye | ~pair) + eye * wells.skin, eye)


def solve_productivity(matrix: Array, counts: Array) -> Array:
    """J_D from F + D_s; NaN if that is not positive definite."""
    inverse = invert(lax.stop_gradient(matrix), checked=True)
    return implicit(lambda found: counts - matrix @ found, inverse @ counts, lambda right: inverse @ right)


def productivity(rectangle: Rectangle, wells: Layout) -> Array:
    """Each well's J_D, its rate / (2π kh × drawdown), when all have the same drawdown below the mean potential.

    Differentiable in the positions, skins, radii and sides. NaN if a well is outside or touches another, or if the
    skins make the system indefinite; `check` then names the wells.
    """
    if not on_host(rectangle, wells):
        return _productivity(rectangle, wells)
    wells, count = padded_layout(wells)
    return trimmed(_productivity(rectangle, Layout(wells.at, wells.rw, skin=wells.skin, start=wells.start)), count)


@kernel()
def _productivity(rectangle: Rectangle, wells: Layout) -> Array:
    wells = spread(wells)
    if not len(wells.at):
        return jnp.zeros(0)
    found = solve_productivity(resistance(rectangle, wells), real(present(wells)))
    return jnp.where(fits(rectangle, wells), 1.0, jnp.nan) * found
