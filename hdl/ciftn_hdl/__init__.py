"""The CI-FTN cores in Amaranth, and their Verilog."""

from typing import TYPE_CHECKING

from ciftn.lazy import lazy_exports

if TYPE_CHECKING:
    from .bundle import write_bundle
    from .detector import DetectorCore
    from .rx import RxCore
    from .synth.flow import synthesise
    from .tx import TxCore
    from .verilog import to_verilog

__all__ = ["DetectorCore", "RxCore", "TxCore", "synthesise", "to_verilog", "write_bundle"]

__getattr__ = lazy_exports(
    __name__,
    {
        "bundle": ["write_bundle"],
        "detector": ["DetectorCore"],
        "rx": ["RxCore"],
        "synth.flow": ["synthesise"],
        "tx": ["TxCore"],
        "verilog": ["to_verilog"],
    },
)
