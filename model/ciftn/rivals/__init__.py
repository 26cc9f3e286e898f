"""The table of links to compare CI-FTN's detectors with. All are in floating point."""

from .base import Scheme
from .cancelling import Cancelling, Nyquist
from .fde import Fde
from .mbcjr import MBcjr
from .optimal import Optimal
from .svd import FlatSvd, Svd

SCHEMES: dict[str, type[Scheme]] = {
    "ci-ftn-optimal": Optimal,
    "nyquist": Nyquist,
    "ftn-sic": Cancelling,
    "ftn-mbcjr": MBcjr,
    "ftn-fde": Fde,
    "ftn-svd": Svd,
    "ftn-svd-flat": FlatSvd,
}
