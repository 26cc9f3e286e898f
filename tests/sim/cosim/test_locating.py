"""A mismatch names the first block that differs, in every core."""

import re
import shutil

import pytest

from ciftn import CheckError
from ciftn_sim import cosimulate


def flipped(verilog, signal):
    """With two low bits of what is assigned to `signal` inverted."""
    changed, count = re.subn(
        rf"(\b{signal} <= |assign {signal} = )([^;]+);", r"\1(\2) ^ 4'd9;", verilog
    )
    assert count, signal
    return changed


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("core", "signal", "block"),
    [
        ("tx", "newest_bits_q", "sequencer"),
        ("detector", "metric_i", "cancel_past"),
        ("rx", "symbol", "matched_filter"),
        ("encoder", "piece", "gearbox"),
        slow("tx", "sample_i", "pulse_shaper"),
        slow("detector", "symbol_q1", "inbox"),
        slow("detector", "pair_sum_q", "cancel_upcoming"),
        slow("rx", "soft_bit_i", "soft_output"),
        slow("decoder", "popped_llrs", "the decoder's inbox"),
        slow("decoder", "posterior_signs", "the decoder's datapath"),
        slow("modulator", "piece_of_code", "gearbox_of_code"),
        slow("demodulator", "popped_llrs", "the decoder's inbox"),
        slow("transceiver", "sample_tx_i", "pulse_shaper_tx"),
    ],
)
def test_a_broken_block_is_named(core, signal, block, bundle_with, tmp_path):
    folder = shutil.copytree(bundle_with, tmp_path / "bundle")
    source = folder / f"ciftn_{core}.v"
    source.write_text(flipped(source.read_text(), signal))
    simulator = "verilator" if core in ("decoder", "demodulator", "transceiver") else "icarus"
    with pytest.raises(CheckError, match=f"the first block that differs is {block}"):
        cosimulate(folder, cores=[core], simulator=simulator)
