import os
import signal
import subprocess
import sys
import time

import pytest

from conftest import EXAMPLES

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends a signal")

# Each makes `work`, one call that would not return to Python for many minutes.
LONG = {
    "compiling": """
import jax, jax.numpy as jnp
once = jax.jit(lambda x: jnp.sort(jnp.sin(x)))
def repeated(inner):
    def outer(x):
        for _ in range(10):
            x = inner(x)
        return x
    return jax.jit(outer)
work = repeated(repeated(repeated(repeated(repeated(once))))).lower(jnp.ones(9)).compile
""",
    "a kernel": """
import jax, jax.numpy as jnp
spin = jax.jit(lambda x: jax.lax.while_loop(lambda x: x < 2, jnp.sin, x))
spin(3.0)
work = lambda: float(spin(1.0))
""",
    "HiGHS": """
import numpy as np, scipy.optimize
from wpjax.search.mip import maximise
rows = np.random.default_rng(0).integers(100, size=(7, 60))
half = rows.sum(axis=1) // 2
work = lambda: maximise(np.ones(60), rows, half, half, whole=True)
""",
}
WORKING = """
from wpjax_dsl.interrupts import stopping_at_once
with stopping_at_once():
    print("ready", flush=True)
    work()
"""
WRITING = """
import os, pathlib, signal, time
from wpjax.io import writing
publish = writing._publish
def interrupted(*paths):
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.1)
    publish(*paths)
writing._publish = interrupted
work = lambda: (writing.write_files(pathlib.Path("out"), {"a": "1" * 10**6, "b": "2"}), time.sleep(600))
"""


# A job in the background ignores Ctrl-C. `preexec_fn` could undo that too, but would fork JAX's threads.
HEEDING = "import os, signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"


def started(*words, **options):
    return subprocess.Popen(
        [sys.executable, "-c", HEEDING, sys.executable, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def ending(child):
    try:
        out, err = child.communicate(timeout=20)
    finally:
        child.kill()
    return child.returncode, out, [line for line in err.splitlines() if not line.startswith("import time")]


@pytest.mark.parametrize("module", ["typer", "jaxlib"])
def test_ctrl_c_while_the_command_imports(module):
    child = started("-X", "importtime", "-m", "wpjax_dsl", "run", EXAMPLES / "two_wells.wp")
    assert any(module in line for line in child.stderr)
    child.send_signal(signal.SIGINT)
    status, out, err = ending(child)
    assert (status, out) == (130, "")
    assert not any("Traceback" in line or "Interrupt" in line for line in err)


@pytest.mark.parametrize("doing", LONG)
def test_ctrl_c_in_compiled_code(doing):
    child = started("-c", LONG[doing] + WORKING)
    assert child.stdout.readline() == "ready\n"
    time.sleep(0.3)
    child.send_signal(signal.SIGINT)
    assert ending(child) == (130, "", [])


def test_ctrl_c_while_writing_leaves_only_whole_files(tmp_path):
    assert ending(started("-c", WRITING + WORKING, cwd=tmp_path)) == (130, "ready\n", [])
    assert {path.name: path.stat().st_size for path in (tmp_path / "out").iterdir()} == {"a": 10**6, "b": 1}
