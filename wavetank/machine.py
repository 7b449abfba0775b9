"""The machine that a run is made on: its device, its memory, and how JAX is set up for it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import jax


def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("WAVETANK_CACHE") or Path(home, "wavetank"))


@contextmanager
def numerics() -> Iterator[None]:
    """Clock and structure need float64, and a GPU must not round products; the caller's JAX is left as it was."""
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    with jax.enable_x64(True), jax.default_matmul_precision("highest"):
        yield


def compiler_options() -> dict[str, Any]:
    if jax.default_backend() != "cpu":
        return {}
    options: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
    if jax.__version_info__ < (0, 12):
        # Older versions of XLA drop the barriers that keep it from recomputing fields in every stencil.
        options["xla_disable_hlo_passes"] = "cse_barrier_expander"
    return options


def device_name() -> str:
    device = jax.devices()[0]
    return device.platform if device.platform == "cpu" else f"{device.platform} ({device.device_kind})"


def memory() -> float:
    """That a run can have [bytes]."""
    if limit := (jax.devices()[0].memory_stats() or {}).get("bytes_limit"):
        return limit
    limits = [float("inf")]
    with suppress(ValueError, AttributeError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for container in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path(container).read_text()))
    return min(limits)
