"""What a traced computation needs of the machine, read from its steps."""

from jax.extend import core

_LAPACK = {"cholesky", "eig", "eigh", "ffi_call", "geqp3", "geqrf", "hessenberg", "householder_product", "lu", "ormqr"}
_LAPACK |= {"qr", "schur", "svd", "triangular_solve", "tridiagonal", "tridiagonal_solve"}


def peak_bytes(jaxpr: core.Jaxpr) -> int:
    """The most that a computation's own arrays take at once, were nothing fused."""
    last_use = {id(var): number for number, step in enumerate(jaxpr.eqns) for var in step.invars}
    last_use |= {id(var): len(jaxpr.eqns) for var in jaxpr.outvars}
    freed, live, peak = [0] * (len(jaxpr.eqns) + 1), 0, 0
    for number, step in enumerate(jaxpr.eqns):
        for var in step.outvars:
            size = 8 * getattr(var.aval, "size", 1)
            live += size
            freed[last_use.get(id(var), number)] += size
        peak = max(peak, live + max(map(peak_bytes, core.jaxprs_in_params(step.params)), default=0))
        live -= freed[number]
    return peak


def calls_lapack(jaxpr: core.Jaxpr) -> bool:
    """Whether it may wait on XLA's thread pool, so that two of it side by side could wait for ever."""
    inner = (
        part.jaxpr if isinstance(part, core.ClosedJaxpr) else part
        for step in jaxpr.eqns
        for part in (*core.jaxprs_in_params(step.params), *step.params.get("jaxprs", ()))
        if part is not None
    )
    return any(step.primitive.name in _LAPACK for step in jaxpr.eqns) or any(map(calls_lapack, inner))
