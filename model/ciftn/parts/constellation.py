"""`Constellation`: the points that bits become. I and Q are two *rails* with the same levels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constellation:
    """A point's bits go to I and Q in turn. Those of one rail, the first highest, are a label."""

    title: str
    levels: tuple[float, ...]
    """Of a rail, by label."""
    repeats: int
    """How many times in a row a point is sent."""
    usual_tau: float
    nyquist_title: str | None = None
    """Its name where the pulses do not interfere, if it is then an ordinary modulation."""

    @property
    def bits_a_rail(self) -> int:
        return len(self.levels).bit_length() - 1

    @property
    def bits(self) -> int:
        """Of a point."""
        return 2 * self.bits_a_rail

    @property
    def bits_a_symbol(self) -> float:
        return self.bits / self.repeats

    @property
    def energy_a_bit(self) -> float:
        """Of a point that is sent once, as its levels stand."""
        return sum(level**2 for level in self.levels) / len(self.levels) / self.bits_a_rail
