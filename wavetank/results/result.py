"""A run's channels and summary, and `results.h5`, which stores them."""

import json
import os
import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import h5py
import numpy as np

from wavetank import __version__
from wavetank.errors import InputError, suggestion
from wavetank.results.folder import replacing
from wavetank.results.series import read_series, split_header

if TYPE_CHECKING:
    from wavetank.case.schema import Case

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[str, np.ndarray]):
    """The channels of a run by name: `result["hull.surge"]` over `result.time`."""

    time: np.ndarray  # [s]
    channels: dict[str, np.ndarray]
    units: dict[str, str]
    summary: dict[str, Any]
    folder: Path | None
    _case_text: str

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "time":
            return self.time
        if name not in self.channels:
            raise KeyError(f"There is no channel {name}. {suggestion(str(name), self.channels)}")
        return self.channels[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.channels)

    def __len__(self) -> int:
        return len(self.channels)

    def __repr__(self) -> str:
        return f"<Result: {self.summary.get('status')}, {len(self)} channels, {len(self.time)} samples>"

    __eq__, __hash__ = object.__eq__, object.__hash__

    @cached_property
    def case(self) -> "Case":
        """As it was run, with the defaults filled in."""
        from wavetank.case.reading import parse, validate

        source = str(Path(self.folder or "", "case.toml"))
        return validate(parse(self._case_text, source), source)

    def to_xarray(self) -> Any:
        """A Dataset over `time`, with each channel's unit in its attribute `units`."""
        variables = {name: ("time", values, {"units": self.units[name]}) for name, values in self.items()}
        return import_module("xarray").Dataset(variables, {"time": ("time", self.time, {"units": "s"})})

    def to_pandas(self) -> Any:
        """A DataFrame indexed by time, with the units in `attrs["units"]`."""
        pandas = import_module("pandas")
        frame = pandas.DataFrame(self.channels, index=pandas.Index(self.time, name="time"))
        frame.attrs["units"] = dict(self.units)
        return frame


def from_series(data: bytes, summary: dict[str, Any], folder: Path | None, case_text: str) -> Result:
    headers, samples = read_series(data)
    units = dict(map(split_header, headers[1:]))
    return Result(samples[:, 0], dict(zip(units, samples.T[1:], strict=True)), units, summary, folder, case_text)


def store(result: Result, path: Path) -> None:
    import jax

    with replacing(path) as draft, open(draft, "w+b") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(format=FORMAT, wavetank=__version__, jax=jax.__version__, python=platform.python_version())
        file["case"], file["summary"] = result._case_text.replace("\0", ""), json.dumps(result.summary)
        file.create_dataset("time", data=result.time).attrs["unit"] = "s"
        channels = file.create_group("channels", track_order=True)
        for name, values in result.items():
            # A slash would open a group.
            dataset = channels.create_dataset(
                quote(name, safe=" ") if "/" in name or "%" in name else name, data=values
            )
            dataset.attrs.update(name=name, unit=result.units[name])


def check_format(path: Path, found: Any, known: int) -> None:
    if found > known:
        raise InputError(f"{path}: its format, {found}, is newer than this wavetank reads ({known}). Upgrade wavetank.")


def _from_store(path: Path) -> Result:
    with h5py.File(path, "r", locking=False) as file:
        check_format(path, file.attrs["format"], FORMAT)
        channels = list(file["channels"].values())
        return Result(
            file["time"][()],
            {dataset.attrs["name"]: dataset[()] for dataset in channels},
            {dataset.attrs["name"]: dataset.attrs["unit"] for dataset in channels},
            json.loads(file["summary"][()]),
            path.parent,
            file["case"][()].decode(),
        )


def open_result(folder: str | os.PathLike[str]) -> Result:
    """The result in a folder; of a run that is still going or was killed, as far as it has come."""
    folder = Path(folder)
    if not any(os.path.isfile(folder / name) for name in ("results.h5", "summary.json")):
        raise InputError(f"{folder}: there is no result here. Name the folder that a run wrote.")
    try:
        return _from_store(folder / "results.h5")
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError):
        pass  # not yet written, or damaged: the plain files hold the same
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        check_format(folder / "summary.json", summary["format"], FORMAT)
        data, case = ((folder / n).read_bytes() if (folder / n).exists() else b"" for n in ("series.csv", "case.toml"))
        return from_series(data, summary, folder, case.decode())
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{folder}: neither results.h5 nor summary.json with series.csv can be read ({error}). Run case.toml again."
        ) from None
