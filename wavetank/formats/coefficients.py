"""Hydrodynamic coefficients in one convention, and Capytaine's NetCDF files.

All are in SI units, with time as exp(-i omega t) and a wave of unit amplitude whose crest is at the origin at
t = 0.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wavetank.case.values import MODES
from wavetank.errors import InputError


class Tabulated(NamedTuple):
    omega: np.ndarray  # (f,) rising [rad / s]
    added_mass: np.ndarray  # (f, 6, 6)
    damping: np.ndarray  # (f, 6, 6)
    infinite: np.ndarray | None  # (6, 6)
    modes: np.ndarray  # (6,) whether each is in the file


class Excitation(NamedTuple):
    omega: np.ndarray  # (f,)
    headings: np.ndarray  # (h,) rising [deg]
    force: np.ndarray  # (f, h, 6)


def _dataset(path: Path) -> Any:
    """NetCDF 3 is read by SciPy and NetCDF 4 by h5netcdf, so that no further library is needed."""
    import xarray

    try:
        with open(path, "rb") as file:
            engine = "scipy" if file.read(3) == b"CDF" else "h5netcdf"
        return xarray.load_dataset(path, engine=engine)
    except Exception as error:  # each reader fails in its own ways
        raise InputError(
            f"{path}: cannot be read as NetCDF ({str(error)[:100]}). It may be cut short: export it again."
        ) from None


def read_capytaine(path: Path, density: float, depth: float) -> tuple[Tabulated, Excitation | None, np.ndarray | None]:
    """Also the point that its rotations are about, if it says so."""
    data = _dataset(path)
    missing = [
        name
        for name in ("added_mass", "radiation_damping", "omega", "radiating_dof", "rho")
        if name not in data.variables
    ]
    if missing:
        raise InputError(
            f"{path}: it has no {missing[0]}. Export the dataset of Capytaine's fill_dataset, with radiation problems."
        )
    for name in ("rho", "g", "water_depth", "forward_speed"):
        if name in data.dims:
            data = data.sel({name: {"rho": density, "water_depth": depth}.get(name, 0.0)}, method="nearest")
    along = data["omega"].dims[0] if data["omega"].dims else None
    names = [str(name).lower() for name in data["radiating_dof"].values]
    if (
        along is None
        or not set(names) <= set(MODES)
        or names != [str(name).lower() for name in data["influenced_dof"].values]
    ):
        raise InputError(
            f"{path}: it must hold several frequencies, and the modes of one rigid body; it has {', '.join(names)}."
        )
    data = data.sortby("omega")
    omega, scale = data["omega"].values, density / float(data["rho"])
    pick = np.eye(6)[[MODES.index(name) for name in names]]
    A, B = (
        scale * pick.T @ data[n].transpose(along, "influenced_dof", "radiating_dof").values @ pick
        for n in ("added_mass", "radiation_damping")
    )
    finite = (omega > 0) & np.isfinite(omega) & np.isfinite(A + B).all(axis=(1, 2))
    infinite = A[-1] if np.isinf(omega[-1]) and np.isfinite(A[-1]).all() else None
    center = data["rotation_center"].values.ravel() if "rotation_center" in data.variables else None

    excitation, parts = (
        None,
        ["excitation_force"] if "excitation_force" in data else ["diffraction_force", "Froude_Krylov_force"],
    )
    if all(part in data for part in parts):
        force: Any = sum(data[part] for part in parts)
        force = force.sel(complex="re") + 1j * force.sel(complex="im") if "complex" in force.dims else force
        force = force if "wave_direction" in force.dims else force.expand_dims("wave_direction")
        force = force.sortby("wave_direction").transpose(along, "wave_direction", "influenced_dof")
        known = finite & np.isfinite(force.values).all(axis=(1, 2))
        excitation = Excitation(
            omega[known], np.degrees(force["wave_direction"].values), scale * force.values[known] @ pick
        )
    return Tabulated(omega[finite], A[finite], B[finite], infinite, pick.any(axis=0)), excitation, center
