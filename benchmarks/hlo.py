"""What a compiled step does, read from XLA's text of it: its kernels, their phases and the bytes that they move."""

import re
from typing import NamedTuple

import numpy as np

PHASES = ("structure", "hulls", "surface", "momentum", "pressure", "extension", "readings")
COLLECTIVES = ("all-gather", "all-reduce", "all-to-all", "collective-permute")
_FREE = (
    "parameter",
    "constant",
    "tuple",
    "get-tuple-element",
    "bitcast",
    "opt-barrier",
    "while",
    "call",
    "conditional",
)
_LINE = re.compile(r"^\s+(?:ROOT )?%([\w.-]+) = (\(.*?\)|\S+) ([\w-]+)\((.*?)\)(?:, (.*))?$")


class Kernel(NamedTuple):
    name: str
    kind: str
    phase: str
    looped: bool  # whether it runs in each iteration of the pressure solver
    shape: str
    written: int  # [bytes]
    read: int  # each operand once, and no more of it than a stencil can use [bytes]


def arrays(shape):
    """(bits of an element, elements) of each array in a shape."""
    found = re.findall(r"(?:[a-z]+(\d+)|pred)\[([\d,]*)\]", shape)
    return [(int(bits or 8), int(np.prod([int(n) for n in sizes.split(",") if n]))) for bits, sizes in found]


def _size(shape):
    return sum(bits * count // 8 for bits, count in arrays(shape))


def kernels(text):
    """Those inside the time loop."""
    bodies = dict(re.findall(r"^(?:ENTRY )?%([\w.-]+) [^\n]*\{\n(.*?)^\}", text, re.MULTILINE | re.DOTALL))
    parsed = {name: [m.groups("") for m in map(_LINE.match, body.splitlines()) if m] for name, body in bodies.items()}

    def walk(computation):
        sizes = {name: _size(shape) for name, shape, *_ in parsed[computation]}
        for name, shape, kind, operands, rest in parsed[computation]:
            if kind in ("while", "call"):
                yield from walk(re.search(r"(?:body|to_apply)=%([\w.-]+)", rest)[1])
            elif kind not in _FREE and not kind.endswith("-done"):
                scope = "".join(re.findall(r'op_name="([^"]*)"', rest))
                phase = next((phase for phase in PHASES if f"/{phase}/" in scope), "copies and others")
                own = [sizes.get(operand, 0) for operand in set(re.findall(r"%([\w.-]+)", operands))]
                # A sum reads all of its operand; anything else with a small result reads a window of it.
                whole = re.search("reduce|dot|gather|ynn|gemm", name + scope)
                read = sum(size if whole else min(size, 4 * sizes[name]) for size in own)
                written = sizes[name]
                if "dynamic_update_slice" in name.replace("-", "_"):
                    # In place: only the update moves.
                    read = written = min(sum(size for size in own if size < written), written)
                looped = bool(re.search("/pressure/.*while/body", scope))
                yield Kernel(name, kind.removesuffix("-start"), phase, looped, shape, written, read)

    entry = re.search(r"^ENTRY %([\w.-]+)", text, re.MULTILINE)[1]
    loops = [re.search(r"body=%([\w.-]+)", rest)[1] for *_, kind, _, rest in parsed[entry] if kind == "while"]
    return max((list(walk(loop)) for loop in loops), key=len)


def held(program):
    """The buffers of a compiled program on one device [bytes]."""
    memory = program.memory_analysis()
    kept = memory.argument_size_in_bytes + memory.output_size_in_bytes - memory.alias_size_in_bytes
    return memory.temp_size_in_bytes + kept
