"""Mooring lines."""

from typing import Literal, Self, TypeAlias

from pydantic import model_validator

from wavetank.case.values import Length, Misfit, NotNegative, Point, Positive, Table


class Tendon(Table):
    type: Literal["tendon"]
    body: str
    fairlead: Point
    anchor: Point
    EA: Positive
    pretension: NotNegative | None = None
    length: Length | None = None
    damping: NotNegative = 0.0
    mass_per_length: NotNegative = 0.0

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        if (self.pretension is None) == (self.length is None):
            raise Misfit(
                "pretension",
                f"{'is missing' if self.length is None else 'does not go with length'}. "
                "Give either the tension at rest [N] or the unstretched length [m].",
            )
        return self


Line: TypeAlias = Tendon
