"""What each pair of the preamble and the header is for. The model simply compares pair numbers.

Here a counter addresses a ROM of flags. It stops just past the header, until the next packet.
"""

from dataclasses import dataclass, fields

from amaranth.hdl import Const, Mux, Signal

from ciftn.packet.format import HEADER_FLIPS, PAYLOAD_START, PREAMBLE, PREAMBLE_PAIRS
from ciftn.packet.sync import header, snr_meter
from ciftn.packet.sync.carrier_loop import QUADRANT_FROM, QUADRANT_PAIRS
from ciftn.packet.sync.gears import FIRST_PAIR

from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from ...parts.storage import rom

_IDLE = PAYLOAD_START + 1


@dataclass(frozen=True)
class Roles:
    is_first: Staged
    finds_quadrant: Staged
    measures_power: Staged
    measures_noise: Staged
    in_header: Staged
    in_first_repeat: Staged
    is_known: Staged
    is_inverted: Staged
    """It was sent with the opposite sign: a 1 of the preamble, or a flip of the header."""
    follows_header: Staged


def _flags(pair: int) -> dict[str, bool]:
    in_preamble = pair < PREAMBLE_PAIRS
    in_header = PREAMBLE_PAIRS <= pair < PAYLOAD_START
    return {
        "is_first": pair == FIRST_PAIR,
        "finds_quadrant": QUADRANT_FROM <= pair < QUADRANT_FROM + QUADRANT_PAIRS,
        "measures_power": snr_meter.POWER_FROM <= pair < snr_meter.NOISE_FROM,
        "measures_noise": snr_meter.NOISE_FROM <= pair < snr_meter.END,
        "in_header": in_header,
        "in_first_repeat": in_header and pair < PREAMBLE_PAIRS + header.PLACES,
        "is_known": in_preamble or (in_header and pair >= header.FIRST_TRUSTED_PAIR),
        "is_inverted": pair < PAYLOAD_START and bool([*PREAMBLE, *HEADER_FLIPS][pair]),
        "follows_header": pair == PAYLOAD_START,
    }


def roles(p: Pipeline, loads: Signal) -> Roles:
    p = p.block("roles", "Counts the pairs of the preamble and the header, and says what each is.")
    count = p.signal(range(_IDLE + 1), "pair_number", init=_IDLE)
    p.update(count.eq(Mux(loads, FIRST_PAIR, count + (count != _IDLE))))

    names = [each.name for each in fields(Roles)]
    words = [
        sum(_flags(n)[name] << bit for bit, name in enumerate(names)) for n in range(_IDLE + 1)
    ]
    word = Staged(rom(p, "roles_table", words, len(names), count), 1)
    # A memory's output is not reset, so its first word after a reset is ignored.
    is_fresh = p.register(Const(1), "roles_are_fresh", reset=True)
    now = Stage(p, word)
    flags = zip(names, now[word], strict=True)
    return Roles(**{name: now.register(flag & is_fresh, name, reset=True) for name, flag in flags})
