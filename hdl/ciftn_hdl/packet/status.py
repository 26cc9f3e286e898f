"""The demodulator's status ports. The model's packet/status.py has their arithmetic."""

from collections.abc import Mapping

from amaranth.hdl import Mux, Signal, Value

from ciftn.packet import status
from ciftn.packet.format import PAYLOAD_START
from ciftn.packet.modem import ModemDesign
from ciftn.packet.sync import snr_meter

from ..parts.pipeline import Pipeline
from ..parts.staged import Stage, Staged
from .sync.arithmetic import log2
from .sync.snr_meter import Snr
from .sync.tracker import Tracked

_NOISE_LEAD = 2
"""The noise's logarithm is ready so many stages before the signal's."""


def _cfo(p: Pipeline, modem: ModemDesign, tracked: Tracked) -> Staged:
    now = Stage(p, tracked.offset, tracked.frequency)
    of_mixer = now[tracked.offset] << status.offset_shift(modem)
    of_loop = now[tracked.frequency].shift_right(status.cfo_shift(modem))
    both = now.register(of_mixer + of_loop, "whole_offset")
    return Stage(p, both).wire(both.value, "cfo_for_port", status.CFO_BITS)


def _esn0(p: Pipeline, snr: Snr) -> Staged:
    """Es/N0 in 1/16 dB, less `esn0_constant`: 3/4 x (log2(power - 3/8 noise) - log2(noise)).

    The sums have long been steady when it is used, so they need no aligning.
    """
    power, noise = snr.power.value, snr.noise.value
    noise_in_power = snr.noise.then(p, (noise >> 2) + (noise >> 3), "noise_in_power")
    rest = noise_in_power.then(p, power - noise_in_power.value, "power_less_noise")
    signal = Stage(p, rest).wire(Mux(rest.value[-1], 0, rest.value[: len(power)]), "signal_sum")
    log_signal = log2(p, signal, "log_signal")
    log_noise = log2(p, snr.noise, "log_noise")
    ratio = log_signal.then(p, log_signal.value - log_noise.value, "log_ratio")
    return ratio.then(p, ratio.value - (ratio.value >> 2), "ratio_in_db")


class StatusPorts:
    def __init__(self, p: Pipeline, ports: Mapping[str, Signal]) -> None:
        self._p = p.block(
            "status", "Counts events, and holds what was measured of the last header."
        )
        self._ports = ports

    def hold(self, port: str, when: Value, value: Value) -> None:
        self._p.update(self._register(port).eq(value), when=when)

    def count(self, port: str, event: Value) -> None:
        count = self._register(port)
        self._p.update(
            count.eq(count + 1), when=self._p.register(event, f"{port}_event", reset=True)
        )

    def _register(self, port: str) -> Signal:
        held = self._p.signal(self._ports[port].shape(), f"{port}_held", init=0)
        self._p.m.d.comb += self._ports[port].eq(held)
        return held

    def measure(self, modem: ModemDesign, is_pair: Value, tracked: Tracked, opens: Staged) -> None:
        """The three measurements change together, soon after a good header."""
        p = self._p.enabled(is_pair)
        steps = tracked.gain_steps.neighbour(status.LEVEL_PAIR - PAYLOAD_START)
        gain_in_db = steps.then(p, steps.value + (steps.value >> 1), "gain_in_db")
        cfo = _cfo(p, modem, tracked).neighbour(status.CFO_PAIR - PAYLOAD_START)
        esn0 = _esn0(p, tracked.snr)

        now = Stage(p, opens, gain_in_db, cfo)
        # Es/N0 is taken once its sums are complete, and before the next packet could clear them.
        assert snr_meter.END - PAYLOAD_START + esn0.stage <= now.number <= esn0.stage - _NOISE_LEAD
        when = is_pair & now[opens]
        self.hold("status_level", when, status.level_constant(modem) - now[gain_in_db])
        self.hold("status_cfo", when, now[cfo])
        self.hold("status_esn0", when, status.esn0_constant(modem) + esn0.value)
