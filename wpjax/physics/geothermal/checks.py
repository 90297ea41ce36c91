"""Say why a geothermal reservoir or its wells cannot be simulated. This runs on the host."""

import numpy as np
from numpy.typing import NDArray

from wpjax.errors import InputError
from wpjax.physics.geothermal import water
from wpjax.physics.geothermal.model import Feedzones, Geothermal, Mesh, given_maps, make_mesh
from wpjax.physics.solver import check_size
from wpjax.pytree import Numbers

MOST_CELLS = 200_000
Values = NDArray[np.float64]


def place(faulty: Numbers, shape: tuple[int, int, int]) -> str:
    """The first cell of a map that is true, counting from 1."""
    return str(tuple(int(k) + 1 for k in np.unravel_index(np.argmax(faulty), shape)))


def checked_mesh(reservoir: Geothermal) -> Mesh:
    """The mesh of a reservoir with concrete values, or `InputError`."""
    shape = reservoir.grid.shape
    check_size(shape, directed=True)
    if np.prod(shape) > MOST_CELLS:
        cause = f"the grid has {np.prod(shape):,} cells, and the geothermal simulator takes {MOST_CELLS:,}"
        raise InputError(cause, "Use fewer, larger cells.", subject="shape")

    def refuse(faulty: Numbers, subject: str, cause: str, remedy: str) -> None:
        if np.any(faulty):
            raise InputError(f"{cause} in cell {place(faulty, shape)}", remedy, subject=subject)

    maps = given_maps(reservoir)
    for name, values in maps.items():
        least, most, remedy = 0.0, 1e30, "Give zero or more."
        if "temperature" in name:
            least, most, remedy = water.COLDEST, water.HOTTEST, "Liquid water is modelled from 0 to 350 degC."
        elif "pressure" in name:
            most, remedy = water.HIGHEST, "Liquid water is modelled from 0 to 1000 bar."
        refuse(~((values >= least) & (values <= most)), name, f"the {name.replace('_', ' ')} is out of range", remedy)
    if maps["reinjection"].sum() > 1 + 1e-9:
        raise InputError("more is reinjected than is produced", "Reinject at most 100%.", subject="reinjection")
    mesh = make_mesh(reservoir, maps)
    wet, free = np.asarray(mesh.present[0]), np.asarray(mesh.free)
    unsound = np.isnan(mesh.pore_volume) | ~(np.asarray(mesh.transmissibility) >= 0).all(axis=0)
    refuse(unsound, "rock", "the rock has a value out of range", "Check its maps.")
    remedy = "Choose cells with pores and permeability that are not held fixed."
    for name in ("upflow", "reinjection"):
        refuse((maps[name].ravel() > 0) & ~free[0], name, f"the {name} cannot enter the reservoir", remedy)
    refuse((maps["recharge"].ravel() > 0) & ~wet, "recharge", "there is recharge but no water", remedy)
    remedy = "Give a higher pressure or a lower temperature: steam is not modelled."
    refuse(wet & ~(np.asarray(mesh.mobility) > 0), "temperature", "the water is far beyond boiling", remedy)
    refuse(free[1] & ~wet & (maps["heat_capacity"].ravel() == 0), "heat_capacity", "nothing holds heat", "Give some.")
    return mesh


def check_outlets(mesh: Mesh) -> None:
    """Refuse a natural state in which water or heat comes in and has no way out."""
    from scipy import sparse
    from scipy.sparse import csgraph

    maps, (a, b), present = mesh.maps, np.asarray(mesh.pairs).T, np.asarray(mesh.present)
    side = np.asarray(mesh.sides)[:, 0]
    flows, conducts = (np.asarray(faces)[side, a] > 0 for faces in (mesh.transmissibility, mesh.conductance))
    for name, joined, there in (("upflow", flows, present[0]), ("heat", flows | conducts, present[1])):
        links = sparse.coo_array((np.ones(joined.sum()), (a[joined], b[joined])), shape=(len(there), len(there)))
        _, body = csgraph.connected_components(links, directed=False)
        outlet = there & ((np.asarray(maps.fixed) != 0) | (np.asarray(maps.recharge) > 0))
        if (trapped := (np.asarray(getattr(maps, name)) > 0) & ~np.isin(body, body[outlet])).any():
            raise InputError(
                f"there is no natural state: the {name} into cell {place(trapped, mesh.shape)} has no way out",
                "Add a recharge boundary that it can reach, such as the top layer.",
                subject=name,
            )


def checked_wells(mesh: Mesh, pressure: Values, wells: Feedzones) -> tuple[NDArray[np.intp], Values, Values]:
    """The wells' flat cells, productivity indices and flowing pressures, or `InputError`."""
    cell = np.asarray(wells.cell, int).reshape(-1, 3)

    def refuse(faulty: Numbers, subject: str, cause: str, remedy: str) -> None:
        if np.any(faulty):
            where = tuple(int(k) + 1 for k in cell[np.argmax(faulty)])
            raise InputError(f"the feedzone in cell {where} {cause}", remedy, subject=subject)

    def own(values: Numbers) -> Numbers:
        array = np.asarray(values, float)
        return np.broadcast_to(array, mesh.shape).ravel()[flat] if array.ndim == 3 else array + np.zeros(len(flat))

    if (wells.bhp is None) == (wells.drawdown is None):
        raise InputError("feedzones need a bhp or a drawdown", "Give one of the two.", subject="bhp")
    refuse(((cell < 0) | (cell >= mesh.shape)).any(axis=1), "cell", "is outside the grid", "Move it inside.")
    flat = np.asarray(np.ravel_multi_index(tuple(cell.T), mesh.shape))
    refuse(np.bincount(flat)[flat] > 1, "cell", "is listed twice", "Remove one.")
    refuse(~np.asarray(mesh.free)[0, flat], "cell", "has no water, or is held fixed", "Move it.")
    index, key = own(wells.productivity), "drawdown" if wells.bhp is None else "bhp"
    bhp = pressure[flat] - own(wells.drawdown) if wells.bhp is None else own(wells.bhp)
    refuse(~((index > 0) & (index < 1e-6)), "productivity", "has an index out of range", "Give one such as 5e-13 m^3.")
    refuse(~(bhp >= 0), key, "would flow at a pressure below zero", f"Change `{key}`, or leave out shallow cells.")
    refuse(bhp >= pressure[flat], key, "cannot flow: its pressure is too low", f"Change `{key}`, or leave it out.")
    return flat, index, bhp
