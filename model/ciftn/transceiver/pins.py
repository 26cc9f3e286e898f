"""The transceiver's ports besides its two streams, and how it meets a radio's converters."""

from ..fixed.formats import PORT_BITS
from ..fixed.ports import Pin
from .registers import ADDRESS_BITS, WORD_BITS, WORD_BYTES

OKAY = 0b00
SLVERR = 0b10
"""AXI's two responses that we give."""

BUS_PREFIX = "s_axi_"
BUS_PINS = [
    Pin(BUS_PREFIX + name, direction, bits)
    for name, direction, bits in (
        ("awaddr", "in", ADDRESS_BITS),
        ("awprot", "in", 3),
        ("awvalid", "in", 1),
        ("awready", "out", 1),
        ("wdata", "in", WORD_BITS),
        ("wstrb", "in", WORD_BYTES),
        ("wvalid", "in", 1),
        ("wready", "out", 1),
        ("bresp", "out", 2),
        ("bvalid", "out", 1),
        ("bready", "in", 1),
        ("araddr", "in", ADDRESS_BITS),
        ("arprot", "in", 3),
        ("arvalid", "in", 1),
        ("arready", "out", 1),
        ("rdata", "out", WORD_BITS),
        ("rresp", "out", 2),
        ("rvalid", "out", 1),
        ("rready", "in", 1),
    )
]
"""AXI4-Lite. The two `prot` inputs are ignored."""

ADC_WORD_BITS = {"generic": PORT_BITS, "ad9361": 12}
"""By the spec's `radio`: the low bits of `adc_i` and `adc_q` that are the converter's word."""

FIFO_SAMPLES = 32
"""Each way. So many of the ADC's may come before the demodulator takes any."""
STEADY_CLOCKS = 512
"""A packet may start only after so many clocks in which the DAC lacked no sample."""


def radio_pins(radio: str) -> list[Pin]:
    word_bits = ADC_WORD_BITS[radio]
    alignment = "MSB-aligned" if word_bits == PORT_BITS else f"in the low {word_bits} bits"
    return [
        Pin("radio_clk", "in", meaning="The clock of the ports below. It may start late, or stop"),
        Pin("adc_valid", "in", meaning="The ADC gives a sample now"),
        Pin("adc_i", "in", PORT_BITS, True, f"Its I, {alignment}"),
        Pin("adc_q", "in", PORT_BITS, True, f"Its Q, {alignment}"),
        Pin("adc_overrun", "out", meaning="High for a clock for each sample that was lost"),
        Pin("dac_valid", "in", meaning="The DAC takes a sample now"),
        Pin("dac_i", "out", PORT_BITS, True, "Its I, MSB-aligned; 0 between packets"),
        Pin("dac_q", "out", PORT_BITS, True, "Its Q, MSB-aligned; 0 between packets"),
        Pin("dac_underrun", "out", meaning="High for a clock when the DAC's samples run out"),
    ]
