"""Building, setting up and running interFoam (OpenFOAM v1912, as Debian 12 packages it)."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.common import OUTPUT, NoReference

SOLVER = Path(os.environ.get("INTERFOAM", OUTPUT / "interFoam"))
_ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PWD"}
_ENVIRONMENT |= {"WM_PROJECT_DIR": "/usr/share/openfoam", "OMP_NUM_THREADS": "1"}
_LIBRARIES = """OpenFOAM finiteVolume fvOptions meshTools sampling dynamicFvMesh incompressibleTransportModels
    interfaceProperties twoPhaseMixture immiscibleIncompressibleTwoPhaseMixture turbulenceModels
    incompressibleTurbulenceModels waveModels Pstream dl"""
_HEADERS = """OpenFOAM OSspecific/POSIX finiteVolume meshTools sampling dynamicFvMesh transportModels
    TurbulenceModels/turbulenceModels TurbulenceModels/incompressible"""
# Corners of the block's faces, in blockMesh's numbering.
_SIDES = {
    "upstream": (0, 4, 7, 3),
    "downstream": (1, 2, 6, 5),
    "near": (0, 1, 5, 4),
    "far": (3, 7, 6, 2),
    "seabed": (0, 3, 2, 1),
    "top": (4, 5, 6, 7),
}


def build():
    """Debian's binary is miscompiled, and goes wrong on skewed cells. Without `restrict` it is sound."""
    if SOLVER.exists():
        return
    if not shutil.which("blockMesh"):
        raise NoReference("Skipped: it needs `apt-get install openfoam g++ dpkg-dev`, and deb-src in apt's sources.")
    work = SOLVER.parent / "openfoam-source"
    (work / "headers").mkdir(parents=True, exist_ok=True)
    subprocess.run(["apt-get", "source", "openfoam"], cwd=work, check=True, capture_output=True)
    source = next(work.glob("openfoam-*/"))
    for header in (h for folder in _HEADERS.split() for h in (source / "src" / folder).rglob("*.[CH]")):
        (work / "headers" / header.name).unlink(missing_ok=True)
        (work / "headers" / header.name).symlink_to(header)
    solvers = source / "applications/solvers/multiphase"
    folders = [solvers / "interFoam", solvers / "VoF", work / "headers", source / "src/transportModels"]
    defined = ["OPENFOAM=1912", "WM_DP", "WM_LABEL_SIZE=32", "NoRepository", "__restrict__="]
    line = ["g++", "-std=c++11", "-O3", "-w", *(f"-D{d}" for d in defined), *(f"-I{f}" for f in folders)]
    line += [solvers / "interFoam/interFoam.C", "-o", SOLVER, "-Wl,--no-as-needed"]
    subprocess.run([*line, *(f"-l{name}" for name in _LIBRARIES.split())], check=True)
    shutil.rmtree(work)


class Settings(NamedTuple):
    """What was varied in looking for interFoam's best."""

    time_scheme: str = "CrankNicolson 0.9"
    steps: int = 100  # in a period at least, on the grid of refinement 1
    courant: float = 0.5
    advection: str = "linearUpwind grad(U)"
    predictor: bool = False
    fastest: float = 1e3  # a cap on the speed, which only the air reaches [m / s]
    outer: int = 1
    correctors: int = 2
    pressure: str = "PCG"
    tolerance: float = 1e-5
    compression: float = 1.0
    flatness: float = 1.0  # the cells' height at the surface, against the problem's own
    relaxation: float = 1.0  # of a floating body's acceleration


def text(value):
    """A Python value in the syntax of OpenFOAM's dictionaries."""
    if isinstance(value, dict):
        return "{\n" + entries(value) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"({' '.join(map(text, value))})"
    return str(value).lower() if isinstance(value, bool) else str(value)


def entries(table):
    return "".join(f"{key} {text(value)}{'' if isinstance(value, dict) else ';'}\n" for key, value in table.items())


def block_mesh(edges, patches):
    """One block with these cell edges; `patches` gives the type of each side."""
    x, y, z = (e[[0, -1]] for e in edges)
    corners = [(x[i], y[j], z[k]) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    grading = [[(size, 1, 1) for size in np.diff(e)] for e in edges]
    boundary = [part for name, face in _SIDES.items() for part in (name, {"type": patches[name], "faces": [face]})]
    block = ["hex", list(range(8)), [len(e) - 1 for e in edges], "simpleGrading", grading]
    return {"vertices": corners, "blocks": block, "boundary": boundary}


def snapped(shape, inside):
    """Cuts the body `hull` out of the block, and moves the cells' corners onto it."""
    quality = {
        "maxNonOrtho": 65,
        "maxBoundarySkewness": 20,
        "maxInternalSkewness": 4,
        "maxConcave": 80,
        "minVol": 1e-15,
        "minTetQuality": 1e-15,
        "minArea": -1,
        "minTwist": 0.02,
        "minDeterminant": 0.001,
        "minFaceWeight": 0.05,
        "minVolRatio": 0.01,
        "minTriangleTwist": -1,
        "nSmoothScale": 4,
        "errorReduction": 0.75,
    }
    return {
        "castellatedMesh": True,
        "snap": True,
        "addLayers": False,
        "geometry": {"hull": shape},
        "castellatedMeshControls": {
            "maxLocalCells": 10**8,
            "maxGlobalCells": 10**8,
            "minRefinementCells": 0,
            "nCellsBetweenLevels": 1,
            "features": [],
            "refinementSurfaces": {"hull": {"level": (0, 0)}},
            "resolveFeatureAngle": 30,
            "refinementRegions": {},
            "locationInMesh": inside,
            "allowFreeStandingZoneFaces": False,
        },
        "snapControls": {
            "nSmoothPatch": 3,
            "tolerance": 2,
            "nSolveIter": 30,
            "nRelaxIter": 5,
            "nFeatureSnapIter": 10,
            "implicitFeatureSnap": True,
            "explicitFeatureSnap": False,
        },
        "addLayersControls": {"layers": {}, "relativeSizes": True},
        "meshQualityControls": quality,
        "mergeTolerance": 1e-6,
    }


def common_files(settings, water, step, duration, readings):
    """All that the three problems share, by path. `water` is (density, viscosity, gravity)."""
    density, viscosity, gravity = water
    linear = {"solver": "PCG", "preconditioner": "DIC"}
    if settings.pressure == "GAMG":
        linear = {"solver": "GAMG", "smoother": "DIC", "nCellsInCoarsestLevel": 20}
    smooth = {"solver": "smoothSolver", "smoother": "symGaussSeidel", "tolerance": 1e-8, "relTol": 0}
    fraction = {"nAlphaCorr": 1, "nAlphaSubCycles": 1, "cAlpha": settings.compression, "nLimiterIter": 3}
    return {
        "system/controlDict": {
            "application": "interFoam",
            "startFrom": "startTime",
            "startTime": 0,
            "stopAt": "endTime",
            "endTime": duration,
            "deltaT": step / 2,
            "adjustTimeStep": True,
            "maxCo": settings.courant,
            "maxAlphaCo": settings.courant,
            "maxDeltaT": step,
            "writeControl": "timeStep",
            "writeInterval": 10**8,
            "writeFormat": "binary",
            "timePrecision": 9,
            "runTimeModifiable": False,
            "functions": readings,
        },
        "system/fvSchemes": {
            "ddtSchemes": {"default": settings.time_scheme},
            "gradSchemes": {"default": "Gauss linear"},
            "divSchemes": {
                "default": "Gauss linear",
                "div(rhoPhi,U)": f"Gauss {settings.advection}",
                "div(phi,alpha)": "Gauss vanLeer",
            },
            "laplacianSchemes": {"default": "Gauss linear corrected"},
            "interpolationSchemes": {"default": "linear"},
            "snGradSchemes": {"default": "corrected"},
        },
        "system/fvSolution": {
            "solvers": {
                '"alpha.water.*"': fraction | smooth | {"MULESCorr": settings.courant > 0.5},
                '"pcorr.*"': linear | {"tolerance": 1e-5, "relTol": 0},
                "p_rgh": linear | {"tolerance": settings.tolerance, "relTol": 0.05},
                "p_rghFinal": linear | {"tolerance": settings.tolerance, "relTol": 0},
                '"U.*"': smooth,
            },
            "PIMPLE": {
                "momentumPredictor": settings.predictor,
                "nOuterCorrectors": settings.outer,
                "nCorrectors": settings.correctors,
                "nNonOrthogonalCorrectors": 0,
                "correctPhi": False,
                "moveMeshOuterCorrectors": True,
            },
        },
        "system/setFieldsDict": {
            "defaultFieldValues": ["volScalarFieldValue alpha.water 0"],
            "regions": [
                "boxToCell",
                {"box": "(-1e9 -1e9 -1e9) (1e9 1e9 0)", "fieldValues": ["volScalarFieldValue alpha.water 1"]},
            ],
        },
        "system/fvOptions": {"cap": {"type": "limitVelocity", "selectionMode": "all", "max": settings.fastest}},
        "constant/g": {"dimensions": "[0 1 -2 0 0 0 0]", "value": (0, 0, -gravity)},
        "constant/turbulenceProperties": {"simulationType": "laminar"},
        "constant/transportProperties": {
            "phases": ("water", "air"),
            "water": {"transportModel": "Newtonian", "nu": viscosity, "rho": density},
            "air": {"transportModel": "Newtonian", "nu": 1.47e-5, "rho": 1.225},
            "sigma": 0,
        },
    }


def fields(patches, velocity=None, fraction=None, moving=False):
    """At rest, under an open top and between slip walls, but for the conditions given by patch."""
    still, fixed = "uniform (0 0 0)", {name: {"type": kind} for name, kind in patches.items() if kind[0] in "es"}

    def field(dimensions, value, default, top, special=None):
        boundary = {'".*"': default, "top": top | {"value": value}} | fixed
        boundary |= {name: condition | {"value": value} for name, condition in (special or {}).items()}
        return {"dimensions": dimensions, "internalField": value, "boundaryField": boundary}

    found = {
        "0/U": field("[0 1 -1 0 0 0 0]", still, {"type": "slip"}, {"type": "pressureInletOutletVelocity"}, velocity),
        "0/p_rgh": field(
            "[1 -1 -2 0 0 0 0]",
            "uniform 0",
            {"type": "fixedFluxPressure", "value": "uniform 0"},
            {"type": "totalPressure", "p0": "uniform 0"},
        ),
        "0/alpha.water": field(
            "[0 0 0 0 0 0 0]",
            "uniform 0",
            {"type": "zeroGradient"},
            {"type": "inletOutlet", "inletValue": "uniform 0"},
            fraction,
        ),
    }
    if moving:
        held = {"type": "fixedValue", "value": still}
        found["0/pointDisplacement"] = field("[0 1 0 0 0 0 0]", still, held, held, {"hull": {"type": "calculated"}})
    return found


class Outcome(NamedTuple):
    log: str
    seconds: float  # of the solver alone; meshing is not counted
    cells: int
    steps: int
    memory: int  # of all its processes at their peaks [bytes]


def _write(folder, files):
    kinds = {"U": "volVectorField", "pointDisplacement": "pointVectorField", "g": "uniformDimensionedVectorField"}
    for path, table in files.items():
        name = Path(path).name
        kind = kinds.get(name, "volScalarField" if path.startswith("0/") else "dictionary")
        head = {"FoamFile": {"version": 2.0, "format": "ascii", "class": kind, "object": name}}
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(entries(head | table))


def _call(folder, *line):
    done = subprocess.run(line, cwd=folder, env=_ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{line[0]} failed:\n{done.stdout[-1500:]}{done.stderr[:1500]}")
    return done.stdout


def _peak_memory(parent):
    children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    peaks = (re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()) for pid in children or [parent])
    return 1024 * sum(int(peak[1]) for peak in peaks if peak)


def _last_step(log):
    """A run that blows up shortens its step without end."""
    with open(log, "rb") as file:
        file.seek(max(log.stat().st_size - 10_000, 0))
        return float([np.inf, *re.findall(rb"deltaT = (\S+)\n", file.read())][-1])


def run(folder, files, cores):
    """Raises RuntimeError if it diverges."""
    split = {"numberOfSubdomains": cores, "method": "simple", "simpleCoeffs": {"n": (cores, 1, 1), "delta": 1e-3}}
    _write(folder, {p: t for p, t in files.items() if not p.startswith("0/")} | {"system/decomposeParDict": split})
    meshing = _call(folder, "blockMesh")
    if "system/snappyHexMeshDict" in files:
        meshing = _call(folder, "snappyHexMesh", "-overwrite")
    _write(folder, {path: table for path, table in files.items() if path.startswith("0/")})
    _call(folder, "setFields")
    line = [SOLVER]
    if cores > 1:
        _call(folder, "decomposePar")
        line = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", str(cores), SOLVER, "-parallel"]
    with open(folder / "log", "w") as log:
        started, memory = time.perf_counter(), 0
        child = subprocess.Popen(line, cwd=folder, env=_ENVIRONMENT, stdout=log, stderr=log)
        while child.poll() is None:
            try:
                memory = max(memory, _peak_memory(child.pid))
                if _last_step(folder / "log") < files["system/controlDict"]["maxDeltaT"] / 40:
                    child.terminate()
                child.wait(1)
            except (subprocess.TimeoutExpired, OSError):
                continue
    seconds, said = time.perf_counter() - started, (folder / "log").read_text()
    if child.returncode:
        raise RuntimeError(f"interFoam failed:\n{said[-2500:]}")
    cells = int(re.findall(r"(?:nCells: |cells:)(\d+)", meshing)[-1])
    return Outcome(said, seconds, cells, said.count("\nTime = "), memory)
