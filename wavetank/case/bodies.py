"""Bodies and their towers."""

from typing import Annotated, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from wavetank.case.shapes import Part, Shape
from wavetank.case.values import Coordinate, Inertia, Length, Misfit, Mode, NotNegative, Number, Point, Positive, Table


def inertia_matrix(inertia: Inertia | None) -> np.ndarray:
    given = np.zeros(3) if inertia is None else np.array(inertia, float)
    return np.diag(given) if given.ndim == 1 else given


def inertia_fault(inertia: Inertia) -> str | None:
    """Why no body can have this inertia."""
    matrix = inertia_matrix(inertia)
    if not np.allclose(matrix, matrix.T, atol=1e-6 * np.abs(matrix).max()):
        return "is not symmetric. Give the same product of inertia on both sides of the diagonal."
    small, middle, large = np.linalg.eigvalsh(matrix)
    if small < 0 or large == 0:
        return "has a principal moment that is not positive. Give moments about the centre of mass, in kg m2."
    # Rounded figures of a flat body may overshoot a little.
    if large > 1.01 * (small + middle):
        return (
            f"is one that no body can have: the largest moment, {large:.4g}, exceeds the sum of the other two, "
            f"{small + middle:.4g}. Check that all three are about the centre of mass, in kg m2."
        )
    return None


class Tower(Table):
    base: Point
    height: Length
    mass: Positive
    top_mass: NotNegative = 0.0
    top_inertia: Inertia | None = None
    stiffness: Positive | None = None
    angular_frequency: Positive | None = None
    damping_ratio: Annotated[float, Field(ge=0, le=1)] = 0.01

    @model_validator(mode="after")
    def _has_one_spring(self) -> Self:
        if (self.stiffness is None) == (self.angular_frequency is None):
            raise Misfit(
                "stiffness",
                f"{'is missing' if self.stiffness is None else 'does not go with angular_frequency'}. Give the hinge "
                "either its stiffness [N m/rad] or the angular_frequency [rad/s] that the tower's mode should have.",
            )
        if self.top_inertia is not None and not self.top_mass:
            raise Misfit("top_mass", "is needed with top_inertia. Give the mass of rotor and nacelle.")
        if self.top_inertia is not None and (fault := inertia_fault(self.top_inertia)):
            raise Misfit("top_inertia", fault)
        return self


class Swing(Table):
    amplitude: Coordinate
    period: Positive
    phase: Number = 0.0
    ramp: Positive | None = None


class Body(Table):
    shape: Shape
    position: Point = [0.0, 0.0, 0.0]
    mass: Positive | None = None
    center_of_mass: Point = [0.0, 0.0, 0.0]
    inertia: Inertia | None = None
    free: list[Mode] | None = None
    initial: dict[Mode, Coordinate] = {}
    forced: dict[Mode, Swing] = {}
    tower: Tower | None = None

    @property
    def parts(self) -> list[Part]:
        return self.shape if isinstance(self.shape, list) else [self.shape]

    @property
    def free_modes(self) -> list[Mode]:
        """All that are not forced, unless they are listed."""
        return [mode for mode in get_args(Mode) if mode not in self.forced] if self.free is None else self.free

    @model_validator(mode="after")
    def _can_move(self) -> Self:
        if both := [mode for mode in self.forced if mode in self.free_modes]:
            raise Misfit("free", f"lists {both[0]}, which is also forced. Remove it from one of the two.")
        if self.free_modes and self.mass is None:
            raise Misfit("mass", "is missing. Give it in kg, or hold the body with free = [].")
        return self
