"""Co-simulation of the Verilog against the model, and BER measurement."""

from typing import TYPE_CHECKING

from ciftn.support.lazy import lazy_exports

if TYPE_CHECKING:
    from .analysis.tolerance import find_tolerances
    from .analysis.wordlength import find_word_lengths
    from .ber.grid import SweepResult, measure_sweep
    from .ber.measure import measure_ber
    from .ber.result import BerResult
    from .cosim.check import cosimulate
    from .paper.reproduce import reproduce
    from .ranges.measure import measure_ranges
    from .report.ber import write_report
    from .report.plot import plot_results
    from .review.run import review_design

__all__ = [
    "BerResult",
    "SweepResult",
    "cosimulate",
    "find_tolerances",
    "find_word_lengths",
    "measure_ber",
    "measure_ranges",
    "measure_sweep",
    "plot_results",
    "reproduce",
    "review_design",
    "write_report",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "analysis.tolerance": ["find_tolerances"],
        "analysis.wordlength": ["find_word_lengths"],
        "ber.grid": ["SweepResult", "measure_sweep"],
        "ber.measure": ["measure_ber"],
        "ber.result": ["BerResult"],
        "cosim.check": ["cosimulate"],
        "paper.reproduce": ["reproduce"],
        "report.ber": ["write_report"],
        "report.plot": ["plot_results"],
        "ranges.measure": ["measure_ranges"],
        "review.run": ["review_design"],
    },
)
