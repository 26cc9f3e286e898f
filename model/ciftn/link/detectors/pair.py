"""The `pair` detector: slice the pair sums, then cancel and slice twice. It has no feedback."""

from .slicing import Decide, Slicing


class Pair(Slicing):
    default_full_scale = 1.75
    reach, passes = 4, 2

    def first_decisions(self) -> Decide:
        return lambda sums, start: sums
