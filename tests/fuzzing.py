"""Damaged copies of a sound file."""

import numpy as np

from wavetank import InputError

_JUNK = [
    b"",
    b"\n",
    b"nan",
    b"1e999",
    b"-1",
    b"999999999999",
    b",",
    b";",
    b'"',
    b"\0",
    b"\xff\xfe",
    b"*****",
    b"[",
    b" ",
]


def refusals(read, path, count=120):
    """Reads the file cut, spliced and scribbled on. Anything but a result or an InputError that names it
    fails.
    """
    sound, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(count):
        at = int(random.integers(min(len(sound), random.choice([300, len(sound)]))))
        junk = _JUNK[random.integers(len(_JUNK))] if random.random() < 0.7 else random.bytes(4)
        path.write_bytes(sound[:at] + (b"" if random.random() < 0.25 else junk + sound[at + random.integers(12) :]))
        try:
            read(path)
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    return refused
