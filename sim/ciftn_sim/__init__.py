"""Co-simulation of the Verilog against the model, and BER measurement."""

from typing import TYPE_CHECKING

from ciftn.support.lazy import lazy_exports

if TYPE_CHECKING:
    from .analysis.tolerance import find_tolerances
    from .analysis.wordlength import find_word_lengths
    from .ber.measure import measure_ber
    from .ber.result import BerResult
    from .cosim.check import cosimulate
    from .paper.reproduce import reproduce
    from .report.ber import write_report

__all__ = [
    "BerResult",
    "cosimulate",
    "find_tolerances",
    "find_word_lengths",
    "measure_ber",
    "reproduce",
    "write_report",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "analysis.tolerance": ["find_tolerances"],
        "analysis.wordlength": ["find_word_lengths"],
        "ber.measure": ["measure_ber"],
        "ber.result": ["BerResult"],
        "cosim.check": ["cosimulate"],
        "paper.reproduce": ["reproduce"],
        "report.ber": ["write_report"],
    },
)
