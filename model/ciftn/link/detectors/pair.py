"""The `pair` detector: slice the pair sums, then cancel and slice twice. It has no feedback."""

from typing import Any

import numpy as np

from .slicing import Decide, Slicing


class Pair(Slicing):
    default_full_scale = 1.75
    reach, passes = 4, 2

    def first_decisions(self, dtype: np.dtype[Any]) -> Decide:
        return lambda sums, start: sums < 0
