"""The parts of an interFoam case that the problems share: numerics, fields, waves and a floating body."""

from typing import NamedTuple

import numpy as np

from benchmarks.interfoam.openfoam import File, readings, text


class Water(NamedTuple):
    density: float = 1025.0
    viscosity: float = 1.19e-6
    gravity: float = 9.81


class Settings(NamedTuple):
    """What was varied in looking for interFoam's best. Each problem has those that came closest to its truth.

    With one outer corrector the surface moves with the old flux. Euler's scheme is then neutral for waves, and a
    little Crank-Nicolson makes them grow, which offsets the grid's damping. With more outer correctors both damp waves.
    """

    solver: str = "interFoam"
    time_scheme: str = "Euler"
    steps: int = 100  # in a period at least, on the grid of refinement 1
    courant: float = 0.5
    advection: str = "linearUpwind grad(U)"
    fastest: float | None = None  # a cap on the speed, which only the air reaches [m / s]
    outer: int = 1
    correctors: int = 2
    pressure: str = "PCG"
    tolerance: float = 1e-5
    compression: float = 1.0
    correction: str = "corrected"  # for faces that are not orthogonal
    flatness: float = 1.0  # the cells' height at the surface, against the problem's own
    integrator: str = "Newmark"  # of a floating body
    relaxation: float = 1.0  # of its acceleration
    lead: float = 0.0  # steps by which stiff springs act early, through a damper, to undo the lag of relaxation


_PRESSURE_SOLVERS = {
    "PCG": {"solver": "PCG", "preconditioner": "DIC"},
    "GAMG": {"solver": "GAMG", "smoother": "DIC", "nCellsInCoarsestLevel": 20},
    "GAMG-PCG": {
        "solver": "PCG",
        "preconditioner": {"preconditioner": "GAMG", "smoother": "DIC", "nVcycles": 1, "nCellsInCoarsestLevel": 20},
    },
}


def numerics(settings, water, step, duration, functions, sources=None):
    """The files of the solver, its schemes and the two fluids. No fields are written during the run."""
    pressure = _PRESSURE_SOLVERS[settings.pressure]
    smooth = {"solver": "smoothSolver", "smoother": "symGaussSeidel", "tolerance": 1e-8, "relTol": 0}
    fraction = {"nAlphaCorr": 1, "nAlphaSubCycles": 1, "cAlpha": settings.compression, "nLimiterIter": 3}
    fraction |= {"MULESCorr": settings.courant > 0.5, "reconstructionScheme": "isoAlpha", "clip": True}
    cap = {"type": "limitVelocity", "selectionMode": "all", "max": settings.fastest}
    return {
        "system/controlDict": {
            "application": settings.solver,
            "libs": ["waveModels"],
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
            "writePrecision": 10,
            "timePrecision": 9,
            "runTimeModifiable": False,
            "functions": functions,
        },
        "system/fvSchemes": {
            "ddtSchemes": {"default": settings.time_scheme},
            "gradSchemes": {"default": "Gauss linear"},
            "divSchemes": {
                "default": "Gauss linear",
                "div(rhoPhi,U)": f"Gauss {settings.advection}",
                "div(phi,alpha)": "Gauss vanLeer",
            },
            "laplacianSchemes": {"default": f"Gauss linear {settings.correction}"},
            "interpolationSchemes": {"default": "linear"},
            "snGradSchemes": {"default": settings.correction},
        },
        "system/fvSolution": {
            "solvers": {
                '"alpha.water.*"': fraction | smooth,
                '"pcorr.*"': pressure | {"tolerance": 1e-5, "relTol": 0},
                "p_rgh": pressure | {"tolerance": settings.tolerance, "relTol": 0.05},
                "p_rghFinal": pressure | {"tolerance": settings.tolerance, "relTol": 0},
                '"U.*"': smooth,
            },
            "cache": {"grad(U)": ""},
            "PIMPLE": {
                "momentumPredictor": False,
                "nOuterCorrectors": settings.outer,
                "nCorrectors": settings.correctors,
                "nNonOrthogonalCorrectors": 0,
                "correctPhi": False,
                "moveMeshOuterCorrectors": True,
            },
        },
        "system/setAlphaFieldDict": {
            "field": "alpha.water",
            "type": "plane",
            "origin": (0, 0, 0),
            "normal": (0, 0, -1),
        },
        "system/fvOptions": (sources or {}) | ({"cap": cap} if settings.fastest else {}),
        "constant/g": File(
            "uniformDimensionedVectorField", {"dimensions": "[0 1 -2 0 0 0 0]", "value": (0, 0, -water.gravity)}
        ),
        "constant/turbulenceProperties": {"simulationType": "laminar"},
        "constant/transportProperties": {
            "phases": ("water", "air"),
            "water": {"transportModel": "Newtonian", "nu": water.viscosity, "rho": water.density},
            "air": {"transportModel": "Newtonian", "nu": 1.47e-5, "rho": 1.225},
            "sigma": 0,
        },
    }


def _field(kind, dimensions, sides, default, special=None, values=None):
    """A field that is zero unless it has `values`, with a default condition and special ones by patch."""
    vector = "Vector" in kind
    zero = "uniform (0 0 0)" if vector else "uniform 0"
    boundary = {name: condition | {"value": zero} for name, condition in ({'".*"': default} | (special or {})).items()}
    boundary |= {name: {"type": side} for name, side in sides.items() if side in ("empty", "symmetryPlane")}
    if values is not None:
        zero = f"nonuniform List<{'vector' if vector else 'scalar'}> {len(values)}{text(values.tolist())}"
    return File(kind, {"dimensions": f"[{dimensions} 0 0 0 0]", "internalField": zero, "boundaryField": boundary})


def fields(sides, waves=False, floating=False):
    """The files of the fields at rest, under an open top and between slip walls."""
    velocity = {"top": {"type": "pressureInletOutletVelocity"}}
    fraction = {"top": {"type": "inletOutlet", "inletValue": "uniform 0"}}
    pressure = {"top": {"type": "totalPressure", "p0": "uniform 0"}}
    files = {}
    if waves:
        velocity |= {"upstream": {"type": "waveVelocity"}, "downstream": {"type": "waveVelocity"}}
        fraction |= {"upstream": {"type": "waveAlpha"}}
    if floating:
        velocity |= {"hull": {"type": "movingWallVelocity"}}
        files["0/pointDisplacement"] = _field("pointVectorField", "0 1 0", sides, {"type": "calculated"})
    return files | {
        "0/U": _field("volVectorField", "0 1 -1", sides, {"type": "slip"}, velocity),
        "0/p_rgh": _field("volScalarField", "1 -1 -2", sides, {"type": "fixedFluxPressure"}, pressure),
        "0/alpha.water": _field("volScalarField", "0 0 0", sides, {"type": "zeroGradient"}, fraction),
    }


def wave_ends(height, period, ramp, passing):
    """The file of a fifth-order wave that enters upstream, with a crest at x = 0 at t = 0.

    A `passing` wave is prescribed where it leaves as well. Otherwise both ends absorb what reaches them.
    """
    paddle = {"alpha": "alpha.water", "nPaddle": 1}
    wave = paddle | {"waveModel": "StokesV", "waveHeight": height, "wavePeriod": period, "wavePhase": 0}
    wave |= {"rampTime": ramp, "activeAbsorption": not passing}
    # The angle counts from a patch's inward normal.
    leaving = wave | {"waveAngle": 180} if passing else paddle | {"waveModel": "shallowWaterAbsorption"}
    return {"constant/waveProperties": {"upstream": wave | {"waveAngle": 0}, "downstream": leaving}}


def relaxation_zones(sides, rate, pull=None, period=None, ramp=None):
    """Zones in which the force rho (Re(pull exp(-i omega t)) - rate U) makes and absorbs waves.

    OpenFOAM's own absorbing boundary is for shallow water. Returns the zones' files, function objects and sources.

    Args:
        rate: (cells,) [1 / s].
        pull: (cells, 3) the rate times the complex amplitude of the wanted velocity [m / s^2].
    """
    stored, force = {"zoneRate": rate}, "-zoneRate*U"
    if pull is not None:
        stored |= {"zoneCos": pull.real, "zoneSin": pull.imag}
        # The source is explicit, so its U is that of the step before.
        angle = f"{2 * np.pi / period}*(time() - deltaT())"
        force = f"min(time()/{ramp}, 1)*(cos({angle})*zoneCos + sin({angle})*zoneSin) - zoneRate*U"
    files = {}
    for name, values in stored.items():
        kind = "volVectorField" if values.ndim == 2 else "volScalarField"
        files[f"0/{name}"] = _field(kind, "0 0 0", sides, {"type": "calculated"}, values=values.round(7))
    reader = {"type": "readFields", "libs": ["fieldFunctionObjects"], "fields": list(stored), "log": False}
    source = {"U": {"explicit": {"type": "exprField", "expression": f'"rho*({force})"'}}}
    source = {"type": "vectorSemiImplicitSource", "selectionMode": "all", "volumeMode": "specific", "sources": source}
    return files, {"zones": reader}, {"zones": source}


def spring(anchor, fairlead, stiffness, rest_length, damping=0.0):
    """A restraint of a floating body."""
    ends = {"sixDoFRigidBodyMotionRestraint": "linearSpring", "anchor": anchor, "refAttachmentPt": fairlead}
    return ends | {"stiffness": stiffness, "damping": damping, "restLength": rest_length}


IN_PLANE = {
    "plane": {"sixDoFRigidBodyMotionConstraint": "plane", "normal": (0, 1, 0)},
    "axis": {"sixDoFRigidBodyMotionConstraint": "axis", "axis": (0, 1, 0)},
}
MOTION = {"motion": {"type": "sixDoFRigidBodyState", "libs": ["sixDoFRigidBodyState"], "angleFormat": "degrees"}}


def floating_body(settings, mass, center, inertia, morphing, constraints, restraints=None):
    """The file of a free hull. The mesh follows it within one distance of `morphing`, and rests past the other."""
    motion = {
        "dynamicFvMesh": "dynamicMotionSolverFvMesh",
        "motionSolverLibs": ["sixDoFRigidBodyMotion"],
        "motionSolver": "sixDoFRigidBodyMotion",
        "patches": ["hull"],
        "innerDistance": morphing[0],
        "outerDistance": morphing[1],
        "mass": mass,
        "centreOfMass": center,
        "momentOfInertia": (inertia,) * 3,
        "accelerationRelaxation": settings.relaxation,
        "solver": {"type": settings.integrator},
        "constraints": constraints,
        "restraints": restraints or {},
    }
    return {"constant/dynamicMeshDict": motion}


def motion(folder):
    """The times, the (n, 3) centre of mass, and the pitch since the start [deg], as `MOTION` wrote them."""
    table = readings(folder, "sixDoFRigidBodyState.dat")
    return table[:, 0], table[:, 4:7], table[:, 8]
