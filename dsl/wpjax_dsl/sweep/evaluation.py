"""Evaluate a study's figures for every sample, in one compiled function."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

from wpjax.batch import bytes_for_one, chunking, chunks
from wpjax.errors import nearest
from wpjax.pytree import real
from wpjax_dsl import cluster, graph
from wpjax_dsl.figures import Figure, choices, find, followed
from wpjax_dsl.hoisting import hoisted
from wpjax_dsl.running import Outcome
from wpjax_dsl.runtime import silenced
from wpjax_dsl.source import SpecError
from wpjax_dsl.study import Study
from wpjax_dsl.sweep.inputs import Varied
from wpjax_dsl.sweep.kept import Kept
from wpjax_dsl.sweep.spreads import Floats


def pick_figures(outcome: Outcome, wanted: Sequence[str]) -> dict[str, Figure]:
    """The figures that `--of` names; by default, all that stand outside the study's tables."""
    known = followed(outcome.figures)
    for path in wanted:
        if path not in known:
            cause = f"`study {outcome.study.name}` has no figure `{path}` that a sweep can follow"
            raise SpecError(None, cause, nearest(path, known) + f"It has {choices(known)}.")
    return {path: known[path] for path in wanted or [key for key in known if "." not in key]}


def check_effect(study: Study, inputs: Sequence[Varied]) -> None:
    """Refuse a number that the study's figures do not follow, as every row would be the same."""
    used = graph.paths_of([study.smooth])
    for varied in inputs:
        if varied.path not in used:
            cause = f"`study {study.name}` does not use `{varied.path}`, or uses it only to choose its plan"
            raise SpecError(varied.span, cause, "Pick another study with --study, or run the spec again with --set.")


def identity(study: Study, options: Sequence[str], inputs: Sequence[Varied]) -> str:
    """A digest of the spec, the arrays that it reads, the options and the samples."""
    digest = hashlib.sha256(repr([study.clause.scope.spec.source.text, *options]).encode())
    read = [node.value for node in graph.upstream([study.result]) if node.word.startswith("wpjax.read_")]
    for array in jax.tree.leaves([read, {varied.path: varied.values for varied in inputs}]):
        if isinstance(array, np.ndarray):  # in single precision, which another machine's rounding does not reach
            digest.update(array.astype(np.float32).tobytes())
    return digest.hexdigest()


def evaluate(
    outcome: Outcome,
    inputs: Sequence[Varied],
    figures: dict[str, Figure],
    *,
    folder: Path | None,
    name: str,
    progress: Callable[[float], None],
) -> tuple[Floats, int, Kept | None]:
    """(samples, figures) in SI, NaN where a sample has no answer; how many rows were resumed; and where they are kept.

    Only the first of several processes keeps rows, and only it has those that were resumed.
    """
    study, samples = outcome.study, np.stack([varied.values for varied in inputs], axis=1)

    def row(sample: jax.Array) -> jax.Array:
        changes = {varied.path: graph.instead(sample[k]) for k, varied in enumerate(inputs)}
        found = study.figures(graph.evaluate(study.smooth, changes), outcome.result)
        return jnp.stack([real(find(found, path).value) for path in figures])

    base = np.array([figure.value for figure in figures.values()], float)
    kept = Kept(folder, name, base) if folder and cluster.is_first() else None
    parts: list[Floats] = []

    def resume() -> int:
        parts.extend(kept.resume() if kept else [])
        return sum(map(len, parts))

    resumed = done = cluster.from_first(resume)
    if done < len(samples):
        general, numbers = hoisted(row, samples[0])
        size, threads = chunking(len(samples), bytes_for_one(general, samples, numbers))
        with silenced():
            for part in chunks(general, samples[done:], numbers, size=size, threads=threads):
                parts.append(np.asarray(part))
                done += len(part)
                if kept:
                    kept.add(parts[-1])
                progress(done / len(samples))
        if kept:
            kept.save()
    return np.concatenate([np.zeros((0, len(base))), *parts]), resumed, kept
