import numpy as np
import pytest

from ciftn import Channel, Design, InputError, Receiver, Spec, Transmitter
from ciftn.ldpc.decoder import DecoderBlock
from ciftn_sim import measure_ber
from model.ldpc.matrices import parity_checks

JOINT = Spec(code="ldpc-3/4", detector="joint", tau=0.375)


def received(design, frames, ebn0_db, rng):
    sent = design.code.encode(rng.integers(0, 2, frames * design.code.k))
    air = Channel(design, ebn0_db=ebn0_db, seed=1)(
        design.tx.output.from_port(Transmitter(design)(sent))
    )
    return sent, Receiver(design)(design.filter.input.to_port(air))


def decode_by_hand(design, llrs):
    """The rule of docs/coding.md, a bit at a time. An ISI message m stands for m + 1/2."""
    rule, h, before, frames = design.rule, parity_checks(design.code), np.zeros(8, int), []
    rows = [np.flatnonzero(row) for row in h]
    for start in range(0, len(llrs), 672):
        posterior, after = llrs[start:][:672].copy(), np.pad(llrs[start + 672 :], (0, 8))
        checks = [np.zeros(len(row), int) for row in rows]
        told = np.zeros((len(rule.couplings), 2, 672), int)
        for iteration in range(design.code.iterations):
            for (left, right), coupling, d in zip(told, rule.couplings, (2, 4, 6, 8), strict=False):
                inward, magnitude = (
                    posterior - left - right - (iteration > 0),
                    max(coupling, ~coupling),
                )
                neighbours = (
                    np.r_[before, inward + left][-672 - d : -d],
                    np.r_[inward + right, after][d:][:672],
                )
                left[:], right[:] = np.clip(np.array(neighbours) >> 1, ~magnitude, magnitude) ^ -(
                    coupling < 0
                )
                posterior = inward + left + right + 1
            for count, (row, message) in enumerate(zip(rows, checks, strict=True), start=1):
                inward = posterior[row] - message
                for n in range(len(row)):
                    others = np.delete(inward, n)
                    magnitude = min(max(abs(others).min() - rule.offset, 0), rule.limit)
                    message[n] = magnitude * (-1) ** np.count_nonzero(others < 0)
                posterior[row] = inward + message
                if count % 42 == 0 and not (h @ (posterior < 0) % 2).any():
                    break
            if not (h @ (posterior < 0) % 2).any():
                break
        frames.append(posterior < 0)
        before = np.where(posterior[-8:] < 0, -2, 2) * rule.limit
    return frames


def test_the_isi_layers_follow_their_rule_across_the_borders_of_frames(rng):
    design = Design(JOINT.replace(iterations=4))
    _, soft = received(design, 5, 3.6, rng)
    llrs = np.array(design.decoder.table)[soft.view(np.uint8) >> 2]
    codewords, iterations = DecoderBlock(design.decoder)(soft)
    assert len(design.decoder.rule.couplings) > 1 and iterations.any() and not iterations.all()
    assert np.array_equal(codewords, decode_by_hand(design.decoder, llrs))


@pytest.mark.parametrize("detector", ["joint", "pair"])
def test_chunks_of_any_size_give_the_same_frames(detector, rng):
    design = Design(JOINT.replace(detector=detector))
    soft, block = received(design, 30, 3.5, rng)[1][:-100], DecoderBlock(design.decoder)
    *chunks, final = np.split(soft, np.sort([672, 713, 714, *rng.integers(0, len(soft), 40)]))
    parts = [*map(block.process, chunks), block.process(final, last=True)]
    for whole, pieces in zip(block(soft), zip(*parts, strict=True), strict=True):
        assert np.array_equal(whole, np.concatenate(pieces))


def test_bursts_decoded_together_do_not_hear_each_other(rng):
    decoder = Design(JOINT.replace(iterations=1)).decoder
    bursts = rng.integers(-20, 20, (3, 2 * 672), np.int8)
    apart = np.concatenate([DecoderBlock(decoder)(burst).codewords for burst in bursts])
    assert np.array_equal(decoder.decode(bursts).codewords, apart)
    assert not np.array_equal(DecoderBlock(decoder)(bursts.ravel()).codewords, apart)


def test_the_table_gives_the_odds_of_an_error_at_the_waterfall(rng):
    design = Design(Spec(code="ldpc-1/2", modulation="qpsk", tau=1))
    sent, soft = received(design, 900, design.code.waterfall_db, rng)
    llrs = np.array(design.decoder.table)[soft.view(np.uint8) >> 2] * design.decoder.llr.lsb
    for magnitude in (1, 2, 3, 4):
        near = abs(abs(llrs) - magnitude) < 0.4
        wrong = np.mean((llrs[near] < 0) != sent[near])
        assert np.log((1 - wrong) / wrong) == pytest.approx(abs(llrs[near]).mean(), rel=0.1)


@pytest.mark.parametrize("code", [f"ldpc-{rate}" for rate in ("1/2", "5/8", "3/4", "13/16")])
@pytest.mark.parametrize("keys", [{"tau": 0.375}, {"modulation": "qpsk", "tau": 0.75}], ids=str)
def test_joint_has_no_floor_where_the_pair_sums_alone_have_one(code, keys):
    spec = Spec(code=code, detector="joint", **keys)
    points = measure_ber(spec, [9, 15, 60], max_bits=10**6).points
    assert len(points) == 6 and not any(point.errors for point in points)
    plain = Spec(detector="pair", **keys)
    assert measure_ber(plain, [9], arith=["fixed"], max_bits=10**5).points[0].ber > 1e-3


def test_joint_is_within_a_decibel_of_nyquist_where_the_trellis_is_not():
    def needs(spec, points, arith="fixed", **more):
        result = measure_ber(spec, points, arith=[arith], errors=4000, **more)
        return result.ebn0_db_at_fer(0.03, arith).value

    nyquist = needs(JOINT, [2.7, 3.2], "float", scheme="nyquist")
    assert 0.3 < needs(JOINT, [3.3, 3.8]) - nyquist < 0.8
    assert needs(JOINT.replace(detector="trellis"), [4, 5, 6, 7]) - nyquist > 1
    with pytest.raises(InputError, match="no frames"):
        needs(Spec(), [3])
