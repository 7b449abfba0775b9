"""`checkpoint.h5`: the whole state of a run, and how far its files had come."""

import hashlib
import io
import json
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


def flatten(state: Any) -> dict[str, Any]:
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in jax.tree.leaves_with_path(state)
    }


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
                    file[group][name] = values = np.asarray(array)
                    digest.update(values.tobytes())
            file.attrs["sha256"] = digest.hexdigest()
        if newest.exists():
            newest.replace(previous)


def load(path: Path) -> Checkpoint | None:
    """None if it is missing or damaged."""
    try:
        with h5py.File(io.BytesIO(path.read_bytes()), "r") as file:
            check_format(path, file.attrs["format"], FORMAT)
            layout, state = (
                {name: np.asarray(file[g][name][()]) for name in sorted(file[g])} for g in ("layout", "state")
            )
            progress, stored = file["progress"][()], file.attrs["sha256"]
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError):
        return None
    digest = hashlib.sha256(progress)
    for values in (*layout.values(), *state.values()):
        digest.update(values.tobytes())
    return Checkpoint(state, layout, json.loads(progress)) if digest.hexdigest() == stored else None
