"""From a case to a model that is ready to run, and the account of it that `check` gives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wavetank.case.schema import Case
from wavetank.devices import choice
from wavetank.models.base import Simulation
from wavetank.models.cfd import Cfd
from wavetank.models.morison import Morison
from wavetank.models.potential import Potential
from wavetank.plan import survey
from wavetank.plan.plan import Plan, make_plan

_MODELS: dict[str, Callable[[Plan], Simulation]] = {"cfd": Cfd, "potential": Potential, "morison": Morison}


def set_up(case: Case) -> Simulation:
    return _MODELS[case.run.model](make_plan(case))


def describe(simulation: Simulation) -> dict[str, Any]:
    """All in SI units."""
    case, plan = simulation.case, simulation.plan
    found: dict[str, Any] = {"title": case.title, "model": case.run.model, "duration": case.run.duration}
    if case.waves is not None and plan.swell is not None:
        found["waves"] = case.waves.model_dump() | {
            key: getattr(plan.swell, key) for key in ("height", "period", "wavelength")
        }
    found["bodies"] = survey.describe_bodies(case, plan.floaters) if plan.floaters else {}
    found |= survey.describe_mooring(plan.floaters, plan.world) if plan.floaters else {}
    found["stable"] = all(mode.omega_squared >= 0 for mode in plan.natural)
    found["natural_periods"] = {
        mode.label: 2 * np.pi / np.sqrt(mode.omega_squared) if mode.omega_squared > 0 else None for mode in plan.natural
    }
    found |= simulation.describe()
    return found | {
        "time_step": float(simulation.scene.longest_step),
        "cells": simulation.cells,
        "device": choice.name(),
        "warnings": list(simulation.warnings),
    }
