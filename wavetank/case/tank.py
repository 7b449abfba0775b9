"""What overrides the automatic tank and grid."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wavetank.case.values import Length, Misfit, Pair, Positive, Table


class Tank(Table):
    dimensions: Literal[2, 3] = 3
    width: Length | None = None
    x: Pair | None = None
    y: Pair | None = None
    symmetry: bool = True

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        for key, limits in (("x", self.x), ("y", self.y)):
            if limits is not None and limits[0] >= limits[1]:
                raise Misfit(key, "does not rise. Give the lower limit first.")
        if self.dimensions == 2 and self.y is not None:
            raise Misfit("y", "has no meaning in a 2-D tank. Give its width instead.")
        if self.dimensions == 3 and self.width is not None:
            raise Misfit("width", "is that of a 2-D slice. Set dimensions = 2, or give the limits y.")
        return self


class Grid(Table):
    resolution: Literal["coarse", "medium", "fine"] = "medium"
    cells_per_wavelength: Annotated[float, Field(ge=8, le=1e9)] | None = None
    cells_per_wave_height: Positive | None = None
    cells_per_body: Annotated[float, Field(ge=2, le=1e9)] = 12.0
