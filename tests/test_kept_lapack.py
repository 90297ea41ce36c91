"""Kept code that calls LAPACK runs in a process that has lowered no such call."""

import os
import subprocess
import sys

SCRIPT = """
from wpjax_dsl import runtime
runtime.start()
import jax.numpy as jnp, numpy as np
from wpjax.pytree import kernel

@kernel()
def singular(matrix):
    return jnp.linalg.svd(matrix, compute_uv=False)

print(np.asarray(singular(np.diag([3.0, 4.0]))).tolist())
"""


def test_a_second_run_gives_the_same_singular_values(tmp_path):
    environment = os.environ | {"WPJAX_CACHE": str(tmp_path / "cache")}
    for _ in range(2):
        assert subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True) == "[4.0, 3.0]\n"
