"""The table of modulations. Each sends a pair of bits as the QPSK point a[2m] + j a[2m+1]."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Modulation:
    title: str
    symbols: int
    """How many times in a row the point is sent. The pulse, and so the ISI, follow from this."""
    usual_tau: float
    nyquist_tau: float | None = None
    """The spacing, if any, at which an endless pulse would leave no ISI."""


MODULATIONS = {
    # Rotation and coordinate interleaving, (1) and (2), come to sending the point twice.
    "ci-ftn": Modulation("CI-FTN", symbols=2, usual_tau=0.45),
    "qpsk": Modulation("QPSK FTN", symbols=1, usual_tau=0.9, nyquist_tau=1),
}
