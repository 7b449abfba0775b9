"""The turbine's step on ten times its cells, compiled for one A100 and for four. Nothing runs, so no card is needed.

It needs Python 3.12 and `pip install jax-cuda12-plugin jax-cuda12-pjrt nvidia-cuda-nvcc-cu12`. Any time given is a
projection from the card's data sheet; `wavetank speed` measures a real one.
"""

import os
from functools import partial

os.environ["JAX_PLATFORMS"] = "cpu"

import jax
import numpy as np
from jax.experimental.topologies import get_topology_desc
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from benchmarks import hlo
from benchmarks.common import write_table
from benchmarks.cost import LARGE, turbine
from solvers.cfd.slabs import AXIS
from solvers.model import advance
from wavetank import machine
from wavetank.runner import slabs

ITERATIONS = 3  # of the pressure solver in a step, as on the CPU
BANDWIDTH, ATTAINED, LAUNCH = 2.039e12, 0.75, 4e-6  # [bytes / s]; the share of it and the time of a launch are assumed
# NVIDIA's figures for the A100 with 80 GB, by XLA's names for them.
A100 = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "memory_bandwidth": int(BANDWIDTH),
    "device_memory_size": 80 << 30,
    "l2_cache_size": 40 << 20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 1 << 16,
    "registers_per_core_limit": 1 << 16,
    "shared_memory_per_block": 48 << 10,
    "shared_memory_per_block_optin": 163 << 10,
    "shared_memory_per_core": 164 << 10,
    **{f"block_dim_limit_{axis}": (1 << bits) - 1 for axis, bits in zip("xyz", (31, 16, 16), strict=True)},
    **{f"thread_dim_limit_{axis}": most for axis, most in zip("xyz", (1024, 1024, 64), strict=True)},
    "cuda_compute_capability": "{ major: 8 }",
}


def cards(count):
    jax.devices()
    figures = " ".join(f"{key}: {value}" for key, value in A100.items())
    card = f'platform_name: "CUDA" device_description_str: "A100" gpu_device_info {{ {figures} }}'
    return get_topology_desc("a100", "cuda", target_config=card, topology=f"1x1x{count}").devices


def compiled(simulation, count):
    mesh = Mesh(np.array(cards(count)), (AXIS,))
    cuts = simulation.slabs(count) if count > 1 else None
    model = simulation.model(cuts, "gpu")
    start, loop = model.first_state, partial(advance, model, [], simulation.chunk)
    if cuts:
        start, loop = slabs.functions(model, cuts, mesh, [], simulation.chunk)

    def placed(spec, tree):
        sharding = NamedSharding(mesh, spec)
        return jax.tree.map(lambda a: jax.ShapeDtypeStruct(np.shape(a), np.result_type(a), sharding=sharding), tree)

    parameters, until, steps = placed(PartitionSpec(), (simulation.parameters, np.float64(0), np.int32(0)))
    state = jax.tree.map(placed, slabs.SPECS, jax.eval_shape(start, parameters))
    return jax.jit(loop, donate_argnums=1).lower(parameters, state, until, steps).compile()


def measures(simulation, count):
    program, cells = compiled(simulation, count), simulation.cells
    text = program.as_text()
    kernels = hlo.kernels(text)

    def in_a_step(measure):
        return sum(measure(kernel) * (ITERATIONS if kernel.looped else 1) for kernel in kernels)

    def largest(arrays):
        return max((elements for _, elements in arrays), default=0)

    launches, moved = in_a_step(lambda k: k.kind not in hlo.COLLECTIVES), in_a_step(lambda k: k.read + k.written)
    sent = [kernel for kernel in kernels if kernel.kind in hlo.COLLECTIVES]
    doubles = (array for kernel in kernels for array in hlo.arrays(kernel.shape) if "f64" in kernel.shape)
    products = [line for line in text.splitlines() if " dot(" in line or "__cublas$gemm" in line or "$matmul" in line]
    return {
        "Cells": cells,
        "Kernels in a step": launches,
        "Of them in each pressure iteration": sum(k.looped and k.kind not in hlo.COLLECTIVES for k in kernels),
        "Bytes moved by a device, per cell of its share and step": round(moved * count / cells),
        "Bytes held by a device, per cell of its share": round(hlo.held(program) * count / cells),
        "Share of the state updated in place": round(
            program.memory_analysis().alias_size_in_bytes / program.memory_analysis().output_size_in_bytes, 3
        ),
        "Exchanges in a step": in_a_step(lambda k: k.kind in hlo.COLLECTIVES),
        "Largest array exchanged [% of a field]": round(
            100 * largest(a for k in sent for a in hlo.arrays(k.shape)) / cells, 2
        ),
        "Largest float64 array [% of a field]": round(100 * largest(a for a in doubles if a[0] == 64) / cells, 2),
        "Products in TF32": sum("f32[" in line and "highest" not in line.lower() for line in products),
        "Calls to the host": sum(text.count(word) for word in ("python_gpu_callback", " outfeed(", " infeed(")),
        "Projected time of a step, without exchanges [ms]": round(
            1e3 * (moved / BANDWIDTH / ATTAINED + launches * LAUNCH), 1
        ),
    }


def main():
    with machine.numerics():
        one, four = (measures(turbine(LARGE), count) for count in (1, 4))
    write_table("gpu", ["", "One A100", "Four"], ([name, one[name], four[name]] for name in one))


if __name__ == "__main__":
    main()
