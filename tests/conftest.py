import contextvars
import functools
import gc
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from wpjax.pytree import launcher
from wpjax_dsl import cli, runtime

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_disable_most_optimizations", True)  # small cases spend their time compiling
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")

EXAMPLES = Path(__file__).parents[1] / "examples"


def pytest_configure(config):
    """Keep compiled code out of the user's own cache, and share it between the workers."""
    if not hasattr(config, "workerinput"):
        folder = os.environ["WPJAX_CACHE"] = tempfile.mkdtemp(prefix="wpjax-tests-")
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))
    contextvars.copy_context().run(runtime.start)


@pytest.fixture(autouse=True)
def _within_the_limit_on_mappings():
    """Every compiled kernel maps some memory, and Linux aborts a process at 65,530 mappings."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 35_000:
        jax.clear_caches()
        gc.unfreeze()
        gc.collect()


class Command:
    """The wpjax command, run in this process in a scratch folder that holds the examples."""

    def __init__(self, capsys, monkeypatch):
        self.capsys, self.monkeypatch = capsys, monkeypatch

    def __call__(self, *words):
        self.monkeypatch.setattr(sys, "argv", ["wpjax", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *self.capsys.readouterr()

    def json(self, text, *words, verb="run", units="si"):
        Path("field.wp").write_text(text, encoding="utf-8")
        status, out, err = self(verb, "field.wp", *words, "--json", *(["--units", units] if units else []))
        assert status == 0, err
        return json.loads(out)

    def error(self, text, *words, verb="run"):
        Path("field.wp").write_text(text, encoding="utf-8")
        status, out, err = self(verb, "field.wp", *words)
        assert (status, out) == (2, "")
        return err


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    # The kept executables have their own test, in a process of their own.
    monkeypatch.setattr("wpjax_dsl.runtime.start", lambda: None)
    return Command(capsys, monkeypatch)


@pytest.fixture
def optimised():
    """For a test that runs for longer than it compiles."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", True)


@functools.cache
def _lowered():
    return set()


@pytest.fixture
def on_cuda():
    """Every kernel that the test runs must also lower for a GPU, with no call back to the host. Gives their names."""
    names = set()

    def launch(jitted, _, args, kwargs, *__):
        if not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((args, kwargs))):
            names.add(name := f"{jitted.__module__}.{jitted.__name__}")
            if name not in _lowered():
                # This refuses callbacks, and any custom call that CUDA does not have.
                assert jax.export.export(jitted, platforms=["cuda"])(*args, **kwargs).platforms == ("cuda",)
                _lowered().add(name)
        return jitted(*args, **kwargs)

    token = launcher.set(launch)
    yield names
    launcher.reset(token)
