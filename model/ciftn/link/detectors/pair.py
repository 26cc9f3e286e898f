"""The `pair` detector: slice the pair sums, then cancel and slice twice. It has no feedback."""

from ...support.arrays import Array
from .slicing import Decide, Slicing


class Pair(Slicing):
    equation = (
        "Detector: decide d by the signs of the pair sums u; then twice, on each rail:",
        "  metric[m] = u[m] - sum over j of p[j] (d[m - j] + d[m + j]), and d = sign(metric)",
    )
    default_full_scale = 1.75
    reach, passes = 4, 2

    def first_decisions(self) -> Decide:
        return _by_their_signs


def _by_their_signs(sums: Array, start: int) -> Array:
    return sums


PAIR = Pair.forms("pair")
