"""The model's `schedule` in two ROMs, which issue at most one Read and one Write at each step."""

from collections.abc import Mapping
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Mux, Value

from ciftn.ldpc import latency
from ciftn.ldpc.schedule import Schedule

from ..parts.pipeline import Pipeline
from ..parts.staged import Staged
from ..parts.storage import READ_STAGES, rom
from .control import Read, Write, still_iterating
from .sequencer import Sequencer

_FETCH = latency.PROGRAM - 1
"""From a step to its row's fields. So a Read is known at stage -1, in time to ask for messages."""


def microcode(p: Pipeline, plan: Schedule, sequencer: Sequencer) -> tuple[Read, Write]:
    p = p.block("microcode", "Issues the reads and writes of each step, and of a load.")
    return _read(p, plan, sequencer), _write(p, plan, sequencer)


def _as_rotation(plan: Schedule, field: Value) -> Value:
    """A field is only as wide as its largest entry."""
    bits = (plan.code.nodes - 1).bit_length()
    return Cat(field, Const(0, bits))[:bits]


def _read(p: Pipeline, plan: Schedule, sequencer: Sequencer) -> Read:
    row = _fetch(p, "read", plan.reads, plan.period, sequencer.step)
    live = still_iterating(p, "reads_live", sequencer.iterating, _FETCH)
    valid = p.wire(row["used"] & live, "read_valid")
    first_iteration = p.delay(sequencer.first_iteration, _FETCH)
    rotation = Mux(first_iteration, row["first_rotation"], row["rotation"])
    return Read(
        stage=-1,
        valid=valid,
        valid_check=p.wire(valid & ~row["isi"], "read_valid_check"),
        valid_isi=p.wire(valid & row["isi"], "read_valid_isi"),
        column=row["column"],
        rotation=p.wire(_as_rotation(plan, rotation), "rotation_now"),
        message_address=row["message_address"],
        opens=row["opens"],
        closes=p.wire(valid & row["closes"], "read_valid_closes"),
        tap=row["tap"],
        part=row["part"],
        slot=row["slot"],
        first_iteration=first_iteration,
    )


def _write(p: Pipeline, plan: Schedule, sequencer: Sequencer) -> Write:
    # The last Writes come after the step has wrapped. So this ROM runs behind the other, by the
    # clock of the first Write, and then one iteration's Writes are one pass through it.
    lag = min(plan.writes)
    rows = {clock - lag: write for clock, write in plan.writes.items()}
    row = _fetch(
        p, "write", rows, plan.period, p.delay(sequencer.step, lag + latency.PROGRAM - _FETCH)
    )
    live = still_iterating(p, "writes_live", sequencer.iterating, lag + latency.PROGRAM)
    updates = row["used"] & live

    load = p.delay(sequencer.loading, plan.latency.pop_to_write, reset=True)
    loaded_column = p.delay(sequencer.popped_column, plan.latency.pop_to_write)
    return Write(
        valid=p.wire(load | updates, "write_valid"),
        column=p.wire(Mux(load, loaded_column, row["column"]), "written_column"),
        message_address=row["message_address"],
        isi=p.wire(updates & row["isi"], "write_valid_isi"),
        decides=p.wire(load | updates & row["decides"], "write_valid_decides"),
        rotation=p.wire(_as_rotation(plan, Mux(load, 0, row["rotation"])), "rotation_back"),
        judged=p.wire(updates & row["judged"], "write_valid_judged"),
        ends_iteration=row["ends_iteration"],
        slot=row["slot"],
        opens=row["opens"],
        closes=p.wire(updates & row["closes"], "write_valid_closes"),
        load=load,
    )


def _fetch(
    p: Pipeline, name: str, rows: Mapping[int, NamedTuple], steps: int, step: Value
) -> dict[str, Value]:
    """Each field of the row at `step`, _FETCH clocks later. `used` is low where there is none."""
    entries = {at: {"used": 1, **row._asdict()} for at, row in rows.items()}
    words = [0] * steps
    bits = {}
    width = 0
    for key in next(iter(entries.values())):
        for at, entry in entries.items():
            words[at] |= entry[key] << width
        field_width = max(int(entry[key]) for entry in entries.values()).bit_length()
        bits[key] = slice(width, width + field_width)
        width += field_width

    stored = Staged(rom(p, f"{name}_program", words, width, step), READ_STAGES)
    word = stored.then(p, stored.value, f"{name}_row")
    fields: dict[str, Value] = {}
    for key, place in bits.items():
        if place.start == place.stop:
            fields[key] = Const(0)
            continue
        field = word.then(p, word.value[place], f"{name}_{key}")
        assert field.stage == _FETCH
        fields[key] = field.value
    return fields
