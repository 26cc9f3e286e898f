"""The header: its combiner, its check, and the counting out of the payload that it announces."""

from dataclasses import dataclass

from amaranth.hdl import Cat, Mux, Signal, Value, signed

from ciftn.packet import format
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.equaliser import SOFT_BITS
from ciftn.packet.sync.header import PLACES

from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from ..format import header_check
from .roles import Roles

_SUM_BITS = SOFT_BITS + format.HEADER_REPEATS.bit_length()
_CHECK, _SEQUENCE, _SIZE, _VERSION = slice(0, 16), slice(16, 32), slice(32, 44), slice(45, 48)
"""The fields of the header's word, whose last bit on the air is its lowest."""


@dataclass(frozen=True)
class Verdict:
    """Of the three flags, one is high at the first pair after each header."""

    opens: Staged
    refused: Staged
    """The header is good, but there is no room for it, so its payload is not given out."""
    is_bad: Staged
    size: Value
    sequence: Value
    """These two hold until the next header begins."""


@dataclass(frozen=True)
class PayloadPairs:
    """All are at the same stage."""

    valid: Staged
    last: Staged
    soft: IQ


class HeaderReader:
    def __init__(self, p: Pipeline) -> None:
        self._p = p.block("header", "Adds up the header's repeats, checks it, counts the payload.")

    def combine(self, upright: IQ, roles: Roles) -> IQ:
        """Gives each rail's sign as it is known beforehand: from the preamble, or the sums so far.

        The sums circle through a shift register, whose head is always the present pair's.
        """
        now = Stage(self._p, *upright, roles.in_header, roles.in_first_repeat, roles.is_inverted)
        in_header = now[roles.in_header]
        sums: list[list[Signal]] = []
        known_negative = []
        for rail in range(2):
            p = self._p.rail(rail)
            ring = [p.signal(signed(_SUM_BITS), f"header_sum{place}") for place in range(PLACES)]
            head = Mux(now[roles.in_first_repeat], 0, ring[0]) + now[upright[rail]]
            for register, following in zip(ring, [*ring[1:], head], strict=True):
                p.update(register.eq(following), when=in_header)
            is_negative = now[roles.is_inverted] ^ (in_header & ring[0][-1])
            known_negative.append(now.wire(is_negative, f"known_negative_{'iq'[rail]}"))
            sums.append(ring)
        on_air = Cat(Cat(i[-1], q[-1]) for i, q in zip(*sums, strict=True))
        self._word = now.wire(on_air[::-1] ^ format.HEADER_MASK, "header_word")
        return IQ(*known_negative)

    def check(self, roles: Roles, room: Value) -> Verdict:
        """After `combine`. A packet opens only if there is `room` for its header."""
        p, word = self._p, self._word.value
        expected = header_check(word[_CHECK.stop :])
        syndrome = Stage(p, self._word).register(word[_CHECK] ^ expected, "header_syndrome")
        # The word is steady after the header, so it need not be delayed beside its syndrome.
        is_ours = (word[_VERSION] == format.VERSION) & (word[_SIZE] != 0)
        is_good = syndrome.then(p, (syndrome.value == 0) & is_ours, "header_is_good")

        now = Stage(p, is_good, roles.follows_header)
        is_due = now[roles.follows_header]
        return Verdict(
            opens=now.wire(is_due & now[is_good] & room, "packet_opens", reset=True),
            refused=now.wire(is_due & now[is_good] & ~room, "packet_refused", reset=True),
            is_bad=now.wire(is_due & ~now[is_good], "header_is_bad", reset=True),
            size=word[_SIZE],
            sequence=word[_SEQUENCE],
        )

    def count_payload(
        self, code: format.PayloadCode, verdict: Verdict, roles: Roles, soft: IQ
    ) -> PayloadPairs:
        """A payload lasts for whole codewords, until its bytes are in or another packet starts.

        Both counts are offset so that their sign bit says that this is the last.
        """
        p = self._p
        pairs_left = p.signal(signed(code.n.bit_length()), "pairs_left_in_codeword")
        bits_beyond = p.signal(signed(len(verdict.size) + 5), "bits_beyond_codeword")
        codeword_ends, is_last_codeword = pairs_left[-1], bits_beyond[-1]
        now = Stage(p, verdict.opens)
        opens = now[verdict.opens]
        first_beyond = 8 * format.CRC_BYTES - code.k - 1 + (verdict.size << 3)
        p.update(
            pairs_left.eq(Mux(opens | codeword_ends, code.n // 2 - 2, pairs_left - 1)),
            bits_beyond.eq(Mux(opens, first_beyond, bits_beyond - Mux(codeword_ends, code.k, 0))),
        )

        in_payload = p.signal(1, "in_payload", init=0)
        is_last = p.signal(1, "payload_ends")
        valid = now.update(in_payload, opens | in_payload & ~is_last)
        now = Stage(p, valid)
        is_cut = now[roles.is_first.neighbour(1)]
        p.module.d.comb += is_last.eq(codeword_ends & is_last_codeword | is_cut)
        aligned = IQ(now.wire(now[soft.i], "payload_i"), now.wire(now[soft.q], "payload_q"))
        return PayloadPairs(valid, Staged(is_last, now.number), aligned)

    def with_lead(self, payload: PayloadPairs, pairs: int) -> PayloadPairs:
        """The same, with so many pairs of the header before it. It all comes that much later."""
        if not pairs:
            return payload
        p, stage = self._p, payload.valid.stage
        ends = Stage(p, payload.valid).wire(
            payload.valid.value & payload.last.value, "ends", reset=True
        )
        last = ends.at(p, stage + pairs)
        goes_on = p.signal(1, "lead_goes_on", init=0)
        valid = p.wire(payload.valid.value | goes_on, "in_lead_or_payload")
        p.update(goes_on.eq(valid & ~last))
        soft = (Staged(rail.at(p, stage + pairs), stage) for rail in payload.soft)
        return PayloadPairs(Staged(valid, stage), Staged(last, stage), IQ(*soft))
