"""What the two Viterbi searches share.

Path metrics wrap, and are compared by the sign of their difference; the model's `Trellis` shows
that `path_bits` is enough for that.
"""

from amaranth.hdl import Mux, Value

from ...parts.pipeline import Pipeline

Path = tuple[Value, Value]
"""A metric, and a survivor with its newest bit lowest."""


def beats(p: Pipeline, challenger: Value, holder: Value, name: str) -> Value:
    return p.wire(holder - challenger, name, len(holder))[-1]


def best_path(p: Pipeline, paths: list[Path]) -> Value:
    """The survivor with the largest metric, by a knock-out with one round a clock."""
    p = p.block("best_path", "Finds the best survivor.")
    while len(paths) > 1:
        winners = []
        for n, (a, b) in enumerate(zip(paths[0::2], paths[1::2], strict=True)):
            match = f"{n}_of{len(paths) // 2}"
            wins = beats(p, b[0], a[0], f"lead{match}")
            metric = p.register(Mux(wins, b[0], a[0]), f"best_metric{match}")
            winners.append((metric, p.register(Mux(wins, b[1], a[1]), f"best_bits{match}")))
        paths = winners
    return paths[0][1]
