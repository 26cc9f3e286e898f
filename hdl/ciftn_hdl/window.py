"""A beat's neighbours within its burst. Beyond the burst's edges they read as zero."""

from dataclasses import dataclass

from amaranth.hdl import Const, Mux, Signal, Value

from .pipeline import Flow, Pipeline


@dataclass(frozen=True)
class Ahead:
    flow: Flow
    payload: Value
    marks: list[Value]
    """Of this beat, the next, and so on; zero for a beat past the end of the burst."""
    present: list[Value]
    """Whether each of those beats exists."""


def look_ahead(p: Pipeline, flow: Flow, payload: Value, marks: Value, beats: int) -> Ahead:
    """Hold each beat until `beats` more of its burst have come, or the burst has ended.

    The beats of an open burst move together, when a new one comes. Those of an ended burst move
    at every clock, so they drain whatever the next burst does, and that burst need not wait.
    """
    m = p.m
    valid, last, moves, is_open = flow.valid, flow.last, Const(1), Const(1)
    entries = [(last, marks)]
    for n in range(beats):
        was_open, is_open = is_open, Signal(name=f"window{n}_open")
        with m.If(flow.valid):
            m.d.sync += is_open.eq(was_open & ~flow.last)
        arriving = (valid & moves, last, payload, marks)
        moves = p.wire(flow.valid | ~is_open, f"window{n}_moves")
        valid = Signal(name=f"window{n}_valid")
        last = Signal(name=f"window{n}_last", reset_less=True)
        payload = Signal(len(payload), name=f"window{n}_payload", reset_less=True)
        marks = Signal(len(marks), name=f"window{n}_marks", reset_less=True)
        with m.If(moves):
            held = (valid, last, payload, marks)
            m.d.sync += [target.eq(source) for target, source in zip(held, arriving, strict=True)]
        entries.insert(0, (last, marks))

    exists, all_marks, present = Const(1), [], []
    for n, (its_last, its_marks) in enumerate(entries):
        all_marks.append(p.register(its_marks & exists.replicate(len(its_marks)), f"marks{n}"))
        present.append(p.register(exists, f"present{n}") if n else exists)
        exists = exists & ~its_last
    out = Flow(
        p.register(valid & moves, "window_valid", reset=True),
        p.register(last, "window_last"),
        flow.stage + beats + 1,
        flow.held + beats,
    )
    return Ahead(out, p.register(payload, "window_payload"), all_marks, present)


def look_behind(p: Pipeline, flow: Flow, marks: Value, beats: int, name: str) -> list[Value]:
    """The marks of the beat before this one, the one before that, and so on, in step with it."""
    history = [Signal(len(marks), name=f"{name}{n + 1}") for n in range(beats)]
    with p.m.If(flow.valid):
        for older, newer in zip(history, [marks, *history], strict=False):
            p.m.d.sync += older.eq(Mux(flow.last, 0, newer))
    return history
