"""Each core as its ports see it: what its input must give, and what input suits it.

A *beat* is one transfer on an AXI4-Stream port, held as a row of bytes. A *burst* is the beats up
to and including one with `tlast`. A *value* is what the model's blocks work on: a bit, a sample or
a soft bit. A `Port` packs values into beats, and back.

The bundle, co-simulation, the cocotb kit and the proofs know a core only through its `CoreModel`.
"""

from ..fixed.beats import Beats
from .coded import decoder_model, encoder_model
from .core_model import CoreModel
from .link import detector_model, rx_model, tx_model
from .packets import demodulator_model, modulator_model
from .revisions import revision_of
from .streams import CoreStream
from .transceiver import board_registers, transceiver_model

__all__ = [
    "Beats",
    "CoreModel",
    "CoreStream",
    "board_registers",
    "decoder_model",
    "demodulator_model",
    "detector_model",
    "encoder_model",
    "modulator_model",
    "revision_of",
    "rx_model",
    "transceiver_model",
    "tx_model",
]
