"""What a core computes, in the paper's terms, for the head of its file."""

from ciftn import Design

_TRANSMITTER = (
    "Transmitter: the paper's equations (1) to (3). On each rail, with a = +1 for bit 0:",
    "  sample[n] = sum over pairs m of a[m] table[n - period m]",
)
_MATCHED_FILTER = (
    "Matched filter: the paper's equation (5), once a symbol. On each rail:",
    "  y[k] = sum over n of taps[n] sample[k sps + n]",
)
_PAIR_FILTER = (
    "Matched filter: the sum of the paper's equation (5) over a pair's two symbols. On each rail:",
    "  u[m] = sum over n of taps[n] sample[2 m sps + n]",
)
_PAPER = "The paper is Cicek and others, arXiv:2210.01786."


def equations(design: Design, core: str) -> tuple[str, ...]:
    if core == "tx":
        return *_TRANSMITTER, _PAPER
    if core == "detector":
        return design.detector.equation if design.plugin else (*design.detector.equation, _PAPER)
    if core == "rx":
        matched = _PAIR_FILTER if design.filter.sums_pairs else _MATCHED_FILTER
        return *matched, *design.detector.equation, _PAPER
    return ()
