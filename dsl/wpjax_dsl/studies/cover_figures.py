"""What `study cover` reports."""

import numpy as np

from wpjax.plan.cover.results import Cover
from wpjax_dsl.ensembles import MOST_SHOWN
from wpjax_dsl.figures import Figure, Figures, Rows
from wpjax_dsl.graph import Node
from wpjax_dsl.scope import Clause
from wpjax_dsl.statements.grid import mean_count
from wpjax_dsl.study import Results


def measure_of(clause: Clause) -> str:
    """That of the study's volumes."""
    return "rock volume" if clause.get("volume") == "bulk" else "pore volume"


def well_names(existing: list[str], found: Cover) -> list[str]:
    """Those of all the wells."""
    return [*existing, *(f"new {number + 1}" for number in range(found.count))]


def figures(clause: Clause, existing: list[str], volume: Node, results: Results, _: Results) -> Figures:
    """`existing` names the wells in place, and `volume` is of each cell."""
    (found, labels), measure = results, measure_of(clause)
    wells, curve, history, several = found.wells, found.curve, found.history, len(found.wells.volumes) > 1
    new, along = np.arange(len(wells.cell)) >= len(existing), wells.ends[:, 1] - wells.ends[:, 0]
    lateral = "length" in clause
    own = {
        "name": Figure(well_names(existing, found), label="well"),
        "new": Figure(new, label=""),
        "cell": Figure(wells.cell + 1),
        "radius": Figure(wells.radius, "length", None if len(set(wells.radius)) > 1 else ""),
        "layers": Figure(wells.layers + 1, label=None if lateral else ""),
        "direction": Figure(np.degrees(np.arctan2(*along.T[::-1])).round(9) if lateral else None, "number", given=new),
        "ends": Figure(wells.ends if lateral else None, "length", "", given=new),
        "share": Figure(wells.share, measure),
        "alone": Figure(wells.alone, measure, "only its own"),
    }
    objects, sizes = labels.max(axis=(1, 2, 3)), np.broadcast_to(volume.value, labels.shape)
    largest = np.array([size[label == 1].sum() for size, label in zip(sizes, labels, strict=True)])
    each = {
        "realization": Figure(np.arange(len(objects)) + 1),
        "rank": Figure(np.argsort(wells.ranking) + 1),
        "volume": Figure(wells.volumes, measure),
        "net_volume": Figure(wells.net, measure),
        "objects": Figure(objects),
        "largest_object": Figure(largest, measure),
    }
    counts = {
        "count": Figure(curve.count, label="new wells"),
        "volume": Figure(curve.volume, measure),
        "bound": Figure(curve.bound, measure),
        "optimal": Figure(curve.optimal, label="proven"),
        "profit": Figure(curve.profit, "money"),
    }
    trail = {
        key: Figure(getattr(history, key), None if key == "stage" else measure) for key in ("stage", "volume", "bound")
    }
    cases = {"p90": "P90, the low case", "p50": "P50", "p10": "P10, the high case"}
    mean = "mean " if several else ""
    return {
        "wells": Rows(own),
        "counts": Rows(counts).hidden("counts" not in clause),
        "realizations": Rows(each).hidden(not 1 < len(objects) <= MOST_SHOWN),
        "history": Rows(trail).hidden(),
        "count": Figure(found.count, label="new wells"),
        "best_count": Figure(found.best_count, label="best number of wells"),
        "objects": mean_count(objects, f"{mean}geo-objects"),
        "largest_object": Figure(largest.mean(), measure, f"{mean}largest object"),
        "net_volume": Figure(wells.net.mean(), measure, f"{mean}net volume"),
        "volume": Figure(found.volume, measure, f"{mean}connected volume"),
        **{key: Figure(getattr(wells, key), measure, label if several else "") for key, label in cases.items()},
        "ranking": Figure(wells.ranking + 1, label=""),
        "bound": Figure(found.bound, measure, "upper bound"),
        "gap": Figure(found.gap, "number", "" if found.optimal else "gap, as a fraction"),
        "optimal": Figure(found.optimal, label="proven best"),
        "single": Figure(np.nan_to_num(found.single.T), measure, ""),
    }


def cautions(clause: Clause, existing: list[str], results: Results) -> list[str]:
    """What is doubtful in a result."""
    found, title, texts = results[0], f"study {clause.get('name') or 'cover'}", []
    curve, asked = found.curve, clause.get("count")
    asked = asked if asked is not None else curve.count[-1] if found.best_count is None else found.best_count
    if found.count < asked:
        texts.append(
            f"{title} places {found.count} of {asked} wells: with this spacing, no more were found to do better."
        )
    if idle := int((found.wells.alone[len(existing) :] == 0).sum()):
        texts.append(f"In {title}, {idle} of the new wells drain nothing that others do not: fewer would do as well.")
    if clause.get("method") in ("exact", "mip") and not curve.optimal.all():
        texts.append(f"{title} stopped without a proof. Raise its `time_limit`, or allow fewer wells or sites.")
    if found.best_count and found.best_count == curve.count[-1]:
        texts.append(f"In {title}, the largest of the `counts` pays best, so more wells may pay better still.")
    return texts
