"""`Framing`: how bits are grouped on the air, and so who aligns the receiver."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Framing:
    synchronises: bool
    """Whether the receiver finds the timing, the carrier and the gain for itself."""
    cores: tuple[str, ...]
    """Those that it adds to the link's."""
    defaults: tuple[tuple[str, str | int], ...]
    """The keys of the spec that it gives another default."""
    coded_detector: str | None
    """The detector that it has with a code, unless another is named."""
    counts: str
    """What its error rate is of, in words."""
    usual_error_rate: float
    """At which a gap or a loss is read."""
    usual_max_bits: int
    """Of a point of `ciftn ber`."""
