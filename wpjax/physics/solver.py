"""Which linear solver a grid gets, and the largest grid that any can take."""

from wpjax.errors import InputError

MOST_FACTOR_BYTES = 4 * 2**30


def check_size(shape: tuple[int, int, int]) -> None:
    """Refuse a grid whose factor would not fit in memory."""
    nx, ny, nz = shape
    needed = 8 * max(nx, ny) * (min(nx, ny) * nz) ** 2
    if needed > MOST_FACTOR_BYTES:
        raise InputError(
            f"solving {nx}×{ny}×{nz} cells needs a factor of {needed / 2**30:.1f} GiB, "
            f"and the limit is {MOST_FACTOR_BYTES // 2**30} GiB",
            "Use fewer layers or larger cells.",
            subject="shape",
        )
