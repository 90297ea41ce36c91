"""Seeded fields, each built twice: for wpjax and for the reference."""

import functools

import numpy as np

import reference as ref
import wpjax

FLAT, LAYERED = (7, 5, 1), (4, 5, 3)
RATES = {"gas": 1.0, "oil": 4e-4}


@functools.cache
def fluids(name):
    if name == "oil":
        return wpjax.Oil(ref.Oil.mu, ref.Oil.b, ref.Oil.c, ref.INITIAL), ref.Oil()
    state = {"temperature": ref.T, "initial_pressure": ref.INITIAL, "standard": ref.STANDARD}
    return wpjax.gas_from_table(ref.P, ref.Z, ref.Z_MU / ref.Z, **state), ref.Gas()


def rock_maps(shape, seed, wall=False, sealed_layers=False):
    random = np.random.default_rng(seed)
    kx, ky, kz = 15 * ref.MD * np.exp(0.8 * random.normal(size=(3, *shape)))
    h, phi = random.uniform(6, 14, shape) / shape[2], random.uniform(0.05, 0.25, shape)
    if wall:
        phi[shape[0] // 2] = 0
    return {"h": h, "kx": kx, "ky": ky, "kz": kz * (0 if sealed_layers else 1e-4), "phi": phi}


def library_wells(wells):
    def column(name, usual=None):
        values = [getattr(well, name) for well in wells]
        return None if all(value == usual for value in values) and usual is not None else np.array(values)

    curve = column("curve", (0.0, 1.0))
    return wpjax.Wells(
        np.array([well.cell for well in wells], int).reshape(-1, 2),
        ref.RW,
        column("bhp"),
        column("skin"),
        layers=column("layers"),
        turbulence=column("turbulence", 0.0),
        back_pressure=None if curve is None else tuple(curve.T),
        start=column("start"),
        max_rate=column("cap", np.inf),
    )


def build(fluid, shape, wells, seed=0, rate=None, **features):
    """(wpjax.Field, reference.Model)."""
    maps, (ours, theirs) = rock_maps(shape, seed, **features), fluids(fluid)
    rock = wpjax.Rock(maps["kx"], maps["phi"], maps["h"], maps["ky"], maps["kz"])
    reservoir = wpjax.discretise(wpjax.Grid(shape, 400.0, 300.0), rock)
    field = wpjax.Field(reservoir, ours, library_wells(wells), wpjax.Demand(rate or RATES[fluid]))
    return field, ref.Model(theirs, 400.0, 300.0, **maps)


def every_site(field, **properties):
    return [ref.Well(tuple(cell), **properties) for cell in wpjax.free_cells(field)]


SPEC = """\
grid cells=(9, 9) step=2000 ft
rock kh=300 md*ft phih=2 ft
region east where=x > 12000 ft kh=100 md*ft
gas table="coats_gas.csv" T=600 degR p=2500 psia
wells rw=3 in bhp=1000 psia
well W1 at=(9000, 9000) ft
well W2 cell=(8, 5)
demand rate=5000 Mscf/d
economics well=2e6 USD discount=10 %/yr
study solve
"""
