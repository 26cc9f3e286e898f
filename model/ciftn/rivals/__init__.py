"""The table of links that exist only to be compared with. All are in floating point."""

from .base import Scheme
from .fde import Fde
from .mbcjr import MBcjr
from .optimal import Optimal
from .svd import FlatSvd, Svd

SCHEMES: dict[str, type[Scheme]] = {
    "ci-ftn-optimal": Optimal,
    "ftn-mbcjr": MBcjr,
    "ftn-fde": Fde,
    "ftn-svd": Svd,
    "ftn-svd-flat": FlatSvd,
}
