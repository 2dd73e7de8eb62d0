from pydantic import Field

from spintomo.plugin import Mixture, StateGenerator, squeezed_state

_WIDEST_DB = 70  # beyond the range of any spin that can be held


class Squeezed(StateGenerator):
    """A squeezed state as a lab knows it: by its smallest and largest variance across the mean spin."""

    name = "squeezed"

    db: float = Field(ge=-_WIDEST_DB, le=_WIDEST_DB, description="the smallest variance over j/2, in decibels")
    anti_db: float | None = Field(
        None, le=_WIDEST_DB, description="the largest variance over j/2, in decibels; without it the state is pure"
    )
    angle: float = Field(0.0, description="azimuth of the squeezed axis, before the state is turned")
    theta: float = Field(0.0, description="polar angle to which +z is turned")
    phi: float = Field(0.0, description="azimuth to which +z is turned")

    def make(self, j: float) -> Mixture:
        return squeezed_state(j, self.db, self.anti_db, self.angle).rotated(self.theta, self.phi)
