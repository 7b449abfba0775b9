"""`checkpoint.h5`: the whole state of a run, and how far its files had come."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import jax
import numpy as np

from wavetank.errors import InputError
from wavetank.results.folder import replacing
from wavetank.results.result import check_format

FORMAT = 1
NAMES = ("checkpoint.h5", "checkpoint.previous.h5")


class Checkpoint(NamedTuple):
    state: dict[str, Any]  # by path in the state's tree
    layout: dict[str, np.ndarray]
    progress: dict[str, Any]  # plain values


def name_of(path: Any) -> str:
    return jax.tree_util.keystr(path, simple=True, separator=".")


def flatten(state: Any) -> dict[str, Any]:
    return {name_of(path): leaf for path, leaf in jax.tree.leaves_with_path(state)}


def _pieces(array: Any) -> Iterator[tuple[Any, np.ndarray]]:
    """A field comes a few layers at a time: the whole of it may be more than one host can hold."""
    layers = array.shape[0] // 8 + 1 if array.ndim == 3 else 0
    for where in [slice(k, k + layers) for k in range(0, array.shape[0], layers)] if layers else [()]:
        yield where, np.asarray(array[where])


def _opened(path: Path, stored: h5py.Dataset) -> np.ndarray:
    if stored.ndim == 3 and stored.size:
        return np.memmap(path, stored.dtype, "r", stored.id.get_offset(), stored.shape)
    return np.asarray(stored[()])


def unflatten(stored: dict[str, Any], like: Any) -> Any:
    """Raises KeyError or ValueError where the stored state is not of this form."""
    leaves = [np.asarray(stored[name], leaf.dtype).reshape(leaf.shape) for name, leaf in flatten(like).items()]
    return jax.tree.unflatten(jax.tree.structure(like), leaves)


def save(folder: Path, checkpoint: Checkpoint) -> None:
    """The one before is kept, in case this one is damaged later."""
    newest, previous = (folder / name for name in NAMES)
    progress = json.dumps(checkpoint.progress)
    digest = hashlib.sha256(progress.encode())
    with replacing(newest) as draft:
        with open(draft, "w+b") as raw, h5py.File(raw, "w") as file:
            file.attrs["format"], file["progress"] = FORMAT, progress
            for group in ("layout", "state"):
                file.create_group(group)
                for name, array in sorted(getattr(checkpoint, group).items()):
                    stored = file[group].create_dataset(name, array.shape, array.dtype)
                    for where, values in _pieces(array):
                        stored[where] = values
                        digest.update(values.tobytes())
            file.attrs["sha256"] = digest.hexdigest()
        if newest.exists():
            newest.replace(previous)


def load(path: Path) -> Checkpoint | None:
    """None if it is missing or damaged."""
    try:
        with open(path, "rb") as raw, h5py.File(raw, "r") as file:
            check_format(path, file.attrs["format"], FORMAT)
            layout, state = (
                {name: _opened(path, file[g][name]) for name in sorted(file[g])} for g in ("layout", "state")
            )
            progress, stored = file["progress"][()], file.attrs["sha256"]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        return None
    digest = hashlib.sha256(progress)
    for array in (*layout.values(), *state.values()):
        for _, values in _pieces(array):
            digest.update(values.tobytes())
    return Checkpoint(state, layout, json.loads(progress)) if digest.hexdigest() == stored else None
