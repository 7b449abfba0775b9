"""The surroundings of a case: water and waves."""

import numpy as np

from solvers import steady_waves
from solvers.waves import Sea
from solvers.world import World
from wavetank.case.schema import Case, filled, refuse

_RAMP = 3  # periods


def make_world(case: Case) -> tuple[Case, World, list[str]]:
    """Also the case with the sea's defaults filled in, and warnings."""
    water, sea, warnings = case.water, None, []
    if case.waves is not None:
        if case.tank.dimensions == 2 and case.waves.heading % 180:
            raise refuse(case, ("waves", "heading"), "is across a 2-D tank. Use 0 or 180, or tank.dimensions = 3.")
        case, sea, warnings = _regular(case)
    return case, World(*np.array([water.depth, water.density, water.gravity]), sea), warnings


def _regular(case: Case) -> tuple[Case, Sea, list[str]]:
    assert case.waves is not None
    waves, setting = case.waves, (case.waves.period, case.water.depth, case.water.gravity)
    limit = steady_waves.breaking_height(*setting)
    if waves.height > limit:
        raise refuse(
            case,
            ("waves", "height"),
            f"is past the breaking limit of {limit:.3g} m for a period of {waves.period:g} s in {case.water.depth:g} m "
            "of water. Lower the height or lengthen the period.",
        )
    fitting = steady_waves.fitting_theory(waves.height, *setting)
    theory, ramp = waves.theory or fitting, _RAMP * waves.period if waves.ramp is None else waves.ramp
    try:
        sea = steady_waves.regular(waves.height, *setting, theory, np.radians(waves.heading), ramp)
    except steady_waves.NoSuchWave:
        if theory != fitting:
            raise refuse(case, ("waves", "theory"), f'has no such wave. Use "{fitting}", or leave it out.') from None
        raise refuse(
            case, ("waves", "height"), f"is too near the breaking limit of {limit:.3g} m for a steady wave. Lower it."
        ) from None
    warnings = []
    if theory == "linear" != fitting and case.run.model == "cfd" and waves.height > 0.1 * limit:
        warnings.append(
            f"A linear wave at {waves.height / limit:.0%} of the breaking height sheds free harmonics in the tank. "
            f'Leave waves.theory out to get "{fitting}".'
        )
    return filled(case, {("waves", "theory"): theory, ("waves", "ramp"): ramp}), sea, warnings
