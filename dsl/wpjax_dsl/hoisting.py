"""Take the numbers out of a function of a spec, so that its compiled code serves the spec with any others."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np


def hoisted(function: Callable[[Any], Any], example: Any) -> tuple[Callable[[Any, list[Any]], Any], list[Any]]:
    """(general, numbers), where `general(argument, numbers)` is `function(argument)` for one shaped as `example`.

    The numbers are the arrays that the function closes over, and the constants of its outermost steps. A kernel's own
    constants stay where they are.
    """
    from jax.extend import core  # slow to import, and most runs never need it

    closed, shapes = jax.make_jaxpr(function, return_shape=True)(example)
    names, numbers = list(closed.jaxpr.constvars), list(closed.consts)

    def named(atom: Any) -> Any:
        kind = atom.aval
        if not isinstance(atom, core.Literal) or kind.dtype.kind not in "fi":
            return atom
        names.append(core.Var(kind))
        numbers.append(np.asarray(atom.val, kind.dtype))
        return names[-1]

    steps = [step.replace(invars=list(map(named, step.invars))) for step in closed.jaxpr.eqns]
    jaxpr = closed.jaxpr.replace(eqns=steps, outvars=list(map(named, closed.jaxpr.outvars)), constvars=names)

    def general(argument: Any, numbers: list[Any]) -> Any:
        results = core.jaxpr_as_fun(core.ClosedJaxpr(jaxpr, numbers))(*jax.tree.leaves(argument))
        return jax.tree.unflatten(jax.tree.structure(shapes), results)

    return general, numbers
