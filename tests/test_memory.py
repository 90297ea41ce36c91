import jax
import numpy as np
import pytest

from wpjax.pytree import launcher
from wpjax_dsl import memory
from wpjax_dsl.cache import Cache
from wpjax_dsl.executables import Executables

GIB = 2**30
MACHINE = {"proc/meminfo": "MemTotal: 8388608 kB\nMemFree: 1 kB\nSwapTotal: 1048576 kB\n"}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, np.inf),
        (MACHINE, 9 * GIB),
        (MACHINE | {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 9 * GIB),
        (MACHINE | {"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/memory.max": f"{2 * GIB}\n"}, 3 * GIB),
        (
            MACHINE
            | {"proc/self/cgroup": "3:cpu:/\n4:memory:/a\n", "sys/fs/cgroup/memory/a/memory.limit_in_bytes": f"{GIB}"},
            2 * GIB,
        ),
    ],
)
def test_the_least_limit_counts_with_the_swap(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.host_bytes(tmp_path) == expected


def test_what_a_function_needs_counts_its_arguments_and_results():
    compiled = jax.jit(lambda x: x[:, None] * x).lower(np.ones(1000)).compile()
    assert memory.bytes_needed(compiled) == pytest.approx(8 * 1001 * 1000, rel=0.01)


def test_a_study_that_cannot_fit_is_refused_whether_its_code_is_new_or_kept(command, monkeypatch, tmp_path):
    text = "grid cells=(40, 40) step=100 m\nrock k=9 md h=9 m phi=0.2\noil mu=2 cP B=1.2 c=1e-4/bar p=250 bar\n"
    text += "wells rw=0.1 m bhp=90 bar\nwell A cell=(2, 2)\ndemand rate=9 sm3/d\nstudy solve\n"
    monkeypatch.setattr(memory, "_device_bytes", lambda: 5e5)  # the factor alone is 512 kB
    (tmp_path / "kept").mkdir(mode=0o700)
    for _ in range(2):
        token = launcher.set(Executables(Cache(tmp_path / "kept", 10**9)))
        try:
            message = command.error(text)
        finally:
            launcher.reset(token)
        assert "field.wp:7" in message
        assert "GB of memory" in message
        assert "larger cells" in message
    assert any(path.name.startswith("solve_connections") for path in (tmp_path / "kept").iterdir())
