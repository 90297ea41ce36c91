"""The hot kernels lower for CUDA. Nothing here runs on a GPU; the examples' tests lower the other studies' kernels."""

import jax
import pytest

from cases import SPEC
from wpjax.pytree import kernel


@pytest.mark.parametrize(
    ("study", "hot"),
    [
        ("solve", {"solve_connections"}),
        ("forecast until=5 yr", {"forecast_grid"}),
        ("infill count=2", {"respond", "_choose", "_add", "_leg"}),
        ("infill count=3 method=beam replay=false\nsites every=3", {"prepare", "evaluate_batch"}),
        ("infill count=3 method=anneal replay=false\nsites every=3", {"_round_batch"}),
    ],
)
def test_a_grids_kernels_lower(command, on_cuda, study, hot):
    command.json(SPEC.replace("study solve", f"study {study}"))
    assert hot <= {name.rpartition(".")[2] for name in on_cuda}


def test_a_kernel_with_a_callback_would_be_caught(on_cuda):
    @kernel()
    def chatty(value):
        return jax.pure_callback(abs, value, value)

    with pytest.raises((NotImplementedError, ValueError), match=r"callback|lowering platform"):
        chatty(1.0)
