"""The table of detectors."""

from .base import DetectorDesign
from .joint import Joint
from .pair import Pair
from .paper import Paper
from .trellis import Trellis

DETECTORS: dict[str, type[DetectorDesign]] = {
    "paper": Paper,
    "pair": Pair,
    "trellis": Trellis,
    "joint": Joint,
}
