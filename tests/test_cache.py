import json
import os
import shutil
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import jax
import pytest
from hypothesis import given
from hypothesis import strategies as st

from conftest import EXAMPLES
from wpjax.pytree import ratio, root
from wpjax_dsl import SpecError, executables
from wpjax_dsl.cache import Cache, cache_folder, size_limit

A, B, C = (f"kernel-{digit * 64}" for digit in "abc")
# The command, and then a function that is no kernel and so goes through JAX's entries.
RUN = """
import sys
from wpjax_dsl import cli
try:
    cli.main()
finally:
    import jax
    assert float(jax.jit(lambda x: 2 * x)(21.0)) == 42
    print(*sys.modules, file=sys.stderr)
"""


def test_runs_on_four_devices_share_reuse_and_mend_a_cache(tmp_path):
    folder, spec = tmp_path / "cache", tmp_path / "two_wells.wp"
    for name in (spec.name, "coats_gas.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    settings = {"WPJAX_CACHE": str(folder), "JAX_NUM_CPU_DEVICES": "4", "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}

    def run(*words):
        command = [sys.executable, "-c", RUN, "run", spec, "--json", *words]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, check=True)
        assert "Warning" not in done.stderr
        return json.loads(done.stdout)["studies"][0]["gas_in_place"]["value"], set(done.stderr.split())

    def entries():
        return {path.name: path.stat().st_ino for path in folder.iterdir()}

    with ThreadPoolExecutor(2) as both:
        (first, _), (second, _) = both.map(lambda _: run(), range(2))
    assert first == second == pytest.approx(68_869_784, rel=5e-4)
    assert folder.stat().st_mode & 0o777 == 0o700

    kept, text = entries(), spec.read_text()
    spec.write_text(f"{text}well No3 cell=(2, 2) skin=1\n")
    lower, modules = run("--set", "demand.rate=4000 Mcf/D")
    assert lower < first
    assert entries() == kept
    assert "wpjax_dsl.studies.solve" in modules
    assert not modules & {"rich", "scipy", "matplotlib", "wpjax_dsl.studies.cover", "wpjax.io.export.deck"}

    spec.write_text(text)
    damaged = [name for name in sorted(kept) if name.startswith(("grammar", "discretise", "_contents", "jit_"))]
    assert len(damaged) == 4
    for number, name in enumerate(damaged):
        whole = (folder / name).read_bytes()
        (folder / name).write_bytes(whole[:100] if number % 2 else whole[:200] + bytes(50 * [255]) + whole[250:])
    assert run()[0] == first
    assert all(Cache(folder, 0).get(name) for name in kept)


@given(st.binary(min_size=1, max_size=50), st.integers(0, 53), st.integers(1, 255))
def test_an_entry_that_is_cut_or_changed_is_missing(tmp_path_factory, data, place, change):
    cache = Cache(folder := tmp_path_factory.mktemp("cache"), 1000)
    cache.put(A, data)
    assert cache.get(A) == data
    whole = bytearray((folder / A).read_bytes())
    (folder / B).write_bytes(whole)
    (folder / A).write_bytes(whole[: place % len(whole)])
    assert cache.get(A) is cache.get(B) is None
    whole[place % len(whole)] ^= change
    (folder / A).write_bytes(whole)
    assert cache.get(A) is None


def test_the_entries_unused_for_longest_go_and_other_files_stay(tmp_path):
    cache = Cache(tmp_path, 250)
    (tmp_path / "notes.txt").write_bytes(bytes(1000))
    for age, name in enumerate((A, B)):
        cache.put(name, bytes(100))
        os.utime(tmp_path / name, (age, age))
    assert cache.get(A)
    cache.put(C, bytes(100))
    assert {path.name for path in tmp_path.iterdir()} == {A, C, "notes.txt"}


@pytest.mark.parametrize("refused", ["open", "replace"])
def test_a_cache_that_cannot_be_written_is_still_read(tmp_path, monkeypatch, refused):
    def refuse(*_, **__):
        raise PermissionError

    cache = Cache(tmp_path, 1000)
    cache.put(A, b"old")
    monkeypatch.setattr(os, refused, refuse)  # the tests may run as root, whom no mode stops
    monkeypatch.setattr(os, "utime", refuse)
    cache.put(B, b"new")
    assert (cache.get(A), cache.get(B)) == (b"old", None)
    assert [path.name for path in tmp_path.iterdir()] == [A]


def test_a_cache_that_others_can_write_to_or_that_is_a_file_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("WPJAX_CACHE", str(tmp_path))
    assert cache_folder() == tmp_path
    tmp_path.chmod(0o777)
    assert cache_folder() is None
    (tmp_path / "file").touch()
    monkeypatch.setenv("WPJAX_CACHE", str(tmp_path / "file"))
    assert cache_folder() is None


def test_the_limit_is_in_whole_megabytes(monkeypatch):
    monkeypatch.setenv("WPJAX_CACHE_MB", "20")
    assert size_limit() == 20_000_000
    monkeypatch.setenv("WPJAX_CACHE_MB", "2GB")
    with pytest.raises(SpecError, match="whole number of megabytes"):
        size_limit()


def test_a_function_in_a_kernels_arguments_names_an_entry_only_if_it_is_the_librarys_own():
    def name(function):
        return executables._name(("module", "kernel", jax.tree.structure([jax.tree_util.Partial(function, 1.0)])))

    twin = types.FunctionType(ratio.__code__, ratio.__globals__)  # as in another process, at another address
    assert name(ratio) == name(twin) != name(root)
    assert name(lambda x: x) is None
