"""`study cover`."""

import functools

from wpjax.errors import InputError, nearest
from wpjax.physics.objects import VOLUMES
from wpjax.plan.coats import MOST_WELLS
from wpjax.plan.cover.request import MOST_DIRECTIONS, MOST_MOVES, check_cover
from wpjax.search.coverage.methods import METHODS
from wpjax_dsl import graph
from wpjax_dsl.coordinates import steps
from wpjax_dsl.graph import Node
from wpjax_dsl.kinds import Number, Series, Whole, WordList, Words, fraction
from wpjax_dsl.scope import Clause, Scope
from wpjax_dsl.source import Span, SpecError
from wpjax_dsl.statements.economics import economics_for
from wpjax_dsl.statements.faults import faults
from wpjax_dsl.statements.rock_cells import volumes
from wpjax_dsl.statements.rock_maps import lacks, only_cover, rock_maps
from wpjax_dsl.statements.sites import SITES, free_columns
from wpjax_dsl.statements.well_keys import open_layers
from wpjax_dsl.studies import cover_figures, cover_files
from wpjax_dsl.study import NAME, Study
from wpjax_dsl.table import Key, statement

_LENGTH, _COUNT = Number("length", positive=True, most=1e9, discrete=True), Whole(0, MOST_WELLS)
KEYS = {
    "count": Key(_COUNT, "the number of new wells"),
    "counts": Key(Series(_COUNT, 100), "several numbers of new wells"),
    "radius": Key(Series(_LENGTH, MOST_WELLS), "how far new wells drain: one radius, or one for each"),
    "volume": Key(Words(VOLUMES), "the volume that counts", default="bulk"),
    "length": Key(_LENGTH, "the length of horizontal wells"),
    "directions": Key(Whole(1, MOST_DIRECTIONS), "how many directions a horizontal well may take"),
    "injector": Key(WordList(), "the wells that rock must be connected to"),
    "recovery": Key(fraction("it"), "the fraction of the volume that is sold"),
    "method": Key(Words(METHODS), "the search", default="auto"),
    "seed": Key(Whole(0), "the seed of the annealing"),
    "moves": Key(Whole(1, MOST_MOVES), "the moves of the annealing"),
    "time_limit": Key(Number("time", positive=True, most=1e7, discrete=True), "how long a proof may take"),
    **SITES,
    **cover_files.KEYS,
    **NAME,
}
_ONLY_FOR = {"moves": ("auto", "anneal", "exact"), "time_limit": ("exact", "mip")}


def _volume(scope: Scope, clause: Clause) -> Node:
    kind, span = clause.get("volume"), clause.span("volume")
    if kind != "bulk" and lacks(scope, "phi"):
        raise SpecError(span, f"{kind} volume needs a porosity", "Give `phi` in a `rock` statement.")
    sides, rock = steps(scope, span), scope.find("rock")
    if kind == "bulk" and len(sides) < 3 and not (rock and "h" in rock_maps(scope, span)):
        remedy = "Give the grid's `step` a third value" + (", `rock` an `h`, or use `volume=pore`." if rock else ".")
        raise SpecError(span, "bulk volume needs a thickness", remedy)
    return volumes(scope, span, kind) if rock else functools.reduce(functools.partial(graph.apply, "*"), sides)


def _radius(scope: Scope, clause: Clause, well: Clause | None) -> Node:
    """An existing well has its own radius, or that of `wells`, or the study's. For new ones the study's comes first."""
    default, given = scope.or_default("wells", clause.statement.span).get("radius"), clause.get("radius")
    study = given and (given[0] if len(given) == 1 else None if well else graph.array(given))
    found: Node | None = (well.get("radius") or default or study) if well else study or default
    if found is None:
        owner = well or clause
        cause = f"well {well.name} has no `radius`" if well else "`study cover` needs `radius`"
        raise SpecError(owner.statement.span, cause, "Add `radius=` here or to `wells`: how far a well drains.")
    return found


def _drains(scope: Scope, clause: Clause, wells: list[Clause], name: str) -> Node | None:
    if not wells:
        return None
    span = clause.statement.span
    spans = [open_layers(scope, well, span) for well in wells]
    made = graph.call(
        "wpjax.Drains",
        cell=graph.each(well.built() for well in wells),
        radius=graph.each(_radius(scope, clause, well) for well in wells) if name == "existing" else None,
        layers=graph.each(layers or (0, scope.shape(span)[2] - 1) for layers in spans) if any(spans) else None,
    )
    return graph.named(name, made)


def _money(scope: Scope, clause: Clause) -> dict[str, Node | None]:
    economics, fluid = scope.find("economics"), scope.find("oil") or scope.find("gas")
    if economics is None or "price" not in economics or "counts" not in clause:
        if "recovery" in clause or (economics and "counts" in clause):
            scope.warn(clause.span("recovery"), "a best count needs `counts`, and `economics` with `well` and `price`.")
        return {}
    kind, made = clause.get("volume"), economics_for(scope, clause, ["well", "price"], discount=graph.literal(0.0))
    for key in [key for key in ("discount", "upkeep", "horizon") if key in economics and only_cover(scope)]:
        scope.warn(economics.span(key), f"`{key}` has no effect on `study cover`: connected volume has no time in it.")
    filled = fluid.built() if fluid and kind == "hydrocarbon" else None
    if "recovery" not in clause or (fluid and not filled):
        sold = "all of the" if "recovery" not in clause else "`recovery` times the"
        state = "at standard conditions" if filled else "as it lies in the reservoir"
        remedy = "Give `recovery`, and `volume=hydrocarbon` with a `gas` or an `oil`."
        scope.warn(clause.span("counts"), f"the price is paid on {sold} {kind} volume, {state}. {remedy}")
    return {"economics": made, "recovery": clause.get("recovery"), "fluid": filled}


def _injectors(scope: Scope, clause: Clause) -> list[Clause]:
    wells = {well.name: well for well in scope.all("well")}
    for name in clause.get("injector") or ():
        if name not in wells:
            remedy = nearest(name, wells) + f"An injector is a `well`: add one like `well {name} cell=(1, 1)`."
            raise SpecError(clause.span("injector"), f"there is no well `{name}`", remedy)
    return [well for name, well in wells.items() if name in (clause.get("injector") or ())]


@statement("study cover", KEYS)
def cover(scope: Scope, clause: Clause) -> Study:
    """The wells that drain the most connected rock."""
    span, method = clause.statement.span, clause.get("method")
    grid, net = (scope.need(keyword, span, "`study cover`") for keyword in ("grid", "net"))
    for key in [key for key, methods in _ONLY_FOR.items() if key in clause and method not in methods]:
        remedy = f"Remove it, or use method={' or '.join(_ONLY_FOR[key])}."
        raise SpecError(clause.span(key), f"`{key}` has no effect on method={method}", remedy)
    if "directions" in clause and "length" not in clause:
        raise SpecError(clause.span("directions"), "vertical wells have no direction", "Add `length=`, or remove this.")

    def culprit(error: InputError) -> tuple[Span, str]:
        key = {"injectors": "injector", "count": "count" if "counts" not in clause else "counts"}.get(error.subject)
        return clause.span(key or error.subject), ""

    volume, sites, radius = _volume(scope, clause), free_columns(scope, clause), _radius(scope, clause, None)
    count, counts, injectors = clause.get("count"), clause.get("counts"), _injectors(scope, clause)
    with scope.blaming(culprit):
        most = MOST_WELLS if "sites" in clause else len(sites.value)  # another study's wells are not yet known
        check_cover(sorted({*(counts or ()), count} - {None}), most, radius.value, method)
    existing = [well for well in scope.all("well") if well not in injectors]
    bodies = graph.call(
        "wpjax.geo_objects", grid.built(), net.built(), volume, connect=net.get("connect"), faults=faults(scope)
    )
    objects = scope.once((cover, clause.get("volume")), span, lambda: graph.named("objects", bodies))
    search = graph.call(
        "wpjax.cover",
        grid.built(),
        objects,
        volume,
        radius=radius,
        sites=sites,
        spacing=scope.or_default("sites", span).get("spacing"),
        layers=open_layers(scope, None, span),
        existing=_drains(scope, clause, existing, "existing"),
        injectors=_drains(scope, clause, injectors, "injectors"),
        **{key: clause.get(key) for key in ("count", "counts", "length", "directions", "method", "seed", *_ONLY_FOR)},
        **_money(scope, clause),
    )
    search = graph.attended(search, progress=lambda done: scope.progress("searching", done))
    found = graph.named(clause.get("name") or "cover", search)
    results, names = graph.tuple_of(found, objects), [well.name for well in existing]
    printed = {"cells, from 0": graph.attribute(graph.attribute(found, "wells"), "cell")}
    return Study(
        clause,
        None,
        results,
        results,
        functools.partial(cover_figures.figures, clause, names, volume),
        printed | {key: graph.attribute(found, key) for key in ("volume", "bound", "optimal")},
        culprit,
        cautions=functools.partial(cover_figures.cautions, clause, names),
        files=cover_files.writer(scope, clause, names),
        no_gradient="connected volume has no gradient: it changes in steps, as cells come into reach or join an object",
    )
