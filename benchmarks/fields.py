"""The gas field that the benchmarks use, from any map."""

import argparse
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import wpjax
from wpjax import units as u

GAS = Path(__file__).resolve().parents[1] / "examples" / "coats_gas.csv"
SPEC = """\
grid cells={cells} step=(200, 100) ft
rock k=read("k.npy") md phi=read("phi.npy") h=20 ft
gas table="{gas}" T=600 degR p=2500 psia
wells rw=0.25 ft bhp=1000 psia
{wells}
demand rate=60 MMscfd
{study}
"""


def channels(nx, ny, seed=0):
    """k (md) and porosity, (nx, ny): sinuous sands in a tight, log-normal background."""
    random = np.random.default_rng(seed)
    i, j = np.indices((nx, ny))
    sand = np.zeros((nx, ny), bool)
    for _ in range(max(2, nx // 10)):
        centre, swing, length, phase = random.uniform((0, 3, 40, 0), (nx, 10, 110, 2 * np.pi))
        sand |= np.abs(i - centre - swing * np.sin(2 * np.pi * j / length + phase)) < random.uniform(1.5, 3)
    noise = gaussian_filter(random.normal(size=(nx, ny)), (1.5, 3))
    k = np.where(sand, 150.0, 2.0) * np.exp(noise / noise.std())
    return k, np.clip(0.08 + 0.025 * np.log(k), 0.02, 0.35)


def large(shape, filled=1.0):
    """k (md) and porosity of any shape, with other channels in each layer. An oval keeps `filled` of the columns."""
    k, phi = np.stack([channels(*shape[:2], seed) for seed in range(shape[2])], axis=-1)
    i, j = np.indices(shape[:2])
    distance = np.hypot(i / (shape[0] - 1) - 0.5, j / (shape[1] - 1) - 0.5)
    return k, phi * (distance <= np.quantile(distance, filled))[:, :, None]


def maps_from_arguments(description):
    """(k, phi, a name for them), as the command line asks."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--k", help="a permeability map in md; by default a synthetic channelised one")
    parser.add_argument("--column", type=int, help="its column, from 1")
    parser.add_argument("--phi", help="a porosity map; by default 0.2")
    parser.add_argument("--cells", type=int, nargs=2, default=(60, 220), metavar=("NX", "NY"))
    asked = parser.parse_args()
    if asked.k is None:
        return *channels(*asked.cells), "synthetic channels"
    shape = (*asked.cells, 1)
    phi = wpjax.read_map(asked.phi, shape) if asked.phi else np.full(shape, 0.2)
    return wpjax.read_map(asked.k, shape, asked.column)[..., 0], phi[..., 0], Path(asked.k).name


def five_spot(k, phi):
    """The active cells nearest to the centre and to four points near the corners, from 0."""
    active = np.argwhere(np.atleast_3d((k > 0) & (phi > 0)).any(axis=2))
    wanted = (
        np.array([(1 / 2, 1 / 2), (1 / 6, 1 / 11), (5 / 6, 1 / 11), (1 / 6, 10 / 11), (5 / 6, 10 / 11)]) * k.shape[:2]
        - 1
    )
    return np.array([active[np.abs(active - point).sum(axis=1).argmin()] for point in wanted])


def model(k, phi):
    """(grid, rock)."""
    return wpjax.Grid(np.atleast_3d(k).shape, 200 * u.ft, 100 * u.ft), wpjax.Rock(k * u.md, phi, 20 * u.ft)


def gas_field(grid, rock, cells, rate=60 * u.MMscfd):
    gas = wpjax.gas_from_table(*wpjax.read_gas_table(GAS), temperature=600 * u.degR, initial_pressure=2500 * u.psia)
    return wpjax.Field(wpjax.discretise(grid, rock), gas, wells(cells), wpjax.Demand(rate))


def wells(cells):
    return wpjax.Wells(cells, rw=0.25 * u.ft, bhp=1000 * u.psia)


def write_spec(folder, k, phi, cells, study):
    """The same field as a spec."""
    np.save(folder / "k.npy", k.T)
    np.save(folder / "phi.npy", phi.T)
    listed = "\n".join(f"well W{n} cell=({i + 1}, {j + 1})" for n, (i, j) in enumerate(cells, 1))
    (folder / "field.wp").write_text(SPEC.format(cells=k.shape, gas=GAS, wells=listed, study=study))
    return folder / "field.wp"
