"""The schedule keeps the rules that its docstring gives, also from one iteration to the next."""

from dataclasses import replace

import numpy as np
import pytest

from ciftn import Design, Spec
from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.folding import Folded
from ciftn.ldpc.schedule import schedule

Z = 42
CODES = [f"ldpc-{rate}" for rate in ("1/2", "5/8", "3/4", "13/16")]
PLAIN = {code: Design(Spec(code=code)).decoder for code in CODES}


def with_isi(code, taps):
    return DecoderDesign.derive(
        PLAIN[code].code, 6, PLAIN[code].soft, np.array([1] + [0.2] * taps), None
    )


def layers_in(plan, iterations=1):
    """For each layer, each of its Reads with its clock and that of its Write."""
    write_clocks = {write.message_address: clock for clock, write in plan.writes.items()}
    layers = []
    for start in range(0, iterations * plan.period, plan.period):
        for clock, read in sorted(plan.reads.items()):
            if read.opens:
                layers.append([])
            layers[-1].append((read, start + clock, start + write_clocks[read.message_address]))
    return layers


@pytest.mark.parametrize("fold", [1, 2, 3, 6, 7, 14])
@pytest.mark.parametrize("code", CODES)
def test_a_folded_code_has_the_same_checks_in_each_layer(code, fold):
    folded = Folded(replace(PLAIN[code], fold=fold))
    for n, layer in enumerate(PLAIN[code].code.matrix.layers):
        checks = [[Z * column + (r + shift) % Z for column, shift in layer] for r in range(Z)]
        folded_checks = [
            [folded.bit(column, (r + shift) % folded.nodes) for column, shift in part.circulants]
            for part in folded.layers[n * fold : (n + 1) * fold]
            for r in range(folded.nodes)
        ]
        assert sorted(folded_checks) == sorted(checks)
    assert all(folded.bit(*folded.home(bit)) == bit for bit in range(-Z, 17 * Z))


@pytest.mark.parametrize(("taps", "fold"), [*((n, 1) for n in range(5)), (0, 2), (1, 3), (4, 7)])
@pytest.mark.parametrize("code", CODES)
def test_two_iterations_keep_every_rule(code, taps, fold):
    plan = schedule(replace(with_isi(code, taps), fold=fold))
    columns, delays = plan.code.columns, plan.latency
    to_extrinsics_stored = delays.posterior_read + latency.ROTATOR + latency.EXTRINSICS + 1
    isi_layer = [(column, 0) for column in range(columns)]
    expected = 2 * ([isi_layer] * taps + [layer.circulants for layer in plan.code.layers])
    written = [-np.inf] * columns
    shifts = [0] * columns
    last_read = last_write = -1
    for layer, circulants in zip(layers_in(plan, 2), expected, strict=True):
        reads, read_clocks, write_clocks = zip(*layer, strict=True)
        if reads[0].isi:
            assert [read.column for read in reads] == list(range(columns))
            assert set(np.diff(read_clocks)) == {1}
            assert set(np.subtract(write_clocks, read_clocks)) == {delays.isi_read_to_write}
        else:
            assert [read.closes for read in reads] == [False] * (len(reads) - 1) + [True]
            assert min(write_clocks) == read_clocks[-1] + delays.check_read_to_write
        assert read_clocks[0] > last_read and min(write_clocks) > last_write
        last_read = read_clocks[-1]
        last_write = max(write_clocks)
        for read, read_clock, write_clock in layer:
            assert read_clock >= written[read.column] + delays.write_to_read
            assert write_clock >= read_clock + to_extrinsics_stored
            written[read.column] = write_clock
            shifts[read.column] += (
                read.first_rotation if read_clock < plan.period else read.rotation
            )
        turned = sorted((read.column, shifts[read.column] % plan.code.nodes) for read in reads)
        assert turned == circulants

    deciding = {at % plan.period for at, write in plan.writes.items() if write.decides}
    judged = [at for at, write in plan.writes.items() if write.judged]
    assert len(judged) in (3, 4) and max(judged) == max(plan.writes)
    quiet = range(1, latency.JUDGED_WRITE_TO_NEXT)
    assert not deciding & {(at + later) % plan.period for at in judged for later in quiet}


def test_the_picture_in_the_docstring_is_the_real_schedule():
    reads = {}
    writes = {}
    for letter, layer in zip("ABCDEFGH", layers_in(schedule(PLAIN["ldpc-1/2"])), strict=True):
        for read, read_clock, write_clock in layer:
            reads[read_clock] = writes[write_clock] = f"{letter}{read.column}"
    for clocks in (range(20), range(20, 40)):
        rows = {
            "clock": clocks,
            "Read": [reads.get(clock, ".") for clock in clocks],
            "Write": [writes.get(clock, ".") for clock in clocks],
        }
        for name, row in rows.items():
            line = f"{name:5}" + "".join(f"{entry:>4}" for entry in row)
            assert line in schedule.__doc__
