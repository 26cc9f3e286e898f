"""The table of links that exist only to be compared with. All are in floating point."""

from .base import Scheme
from .constellations import Psk8, Qam16
from .fde import Fde
from .mbcjr import MBcjr
from .optimal import Optimal
from .svd import FlatSvd, Svd

SCHEMES: dict[str, type[Scheme]] = {
    "ci-ftn-optimal": Optimal,
    "nyquist-8psk": Psk8,
    "nyquist-16qam": Qam16,
    "ftn-mbcjr": MBcjr,
    "ftn-fde": Fde,
    "ftn-svd": Svd,
    "ftn-svd-flat": FlatSvd,
}
