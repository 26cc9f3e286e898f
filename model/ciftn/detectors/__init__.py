"""The table of detectors."""

from .base import DetectorDesign
from .paper import Paper

DETECTORS: dict[str, type[DetectorDesign]] = {"paper": Paper}
