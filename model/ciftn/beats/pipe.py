"""`ciftn model`: a core's model between two streams of hex.

Beats come in, and the beats that they make due go out at once. A program that holds both ends may
also send these commands, each on a line of its own:

| Command | Effect | Answer |
|---|---|---|
| `sync` | | `sync`, after all that is due. Before it, `early BEAT` for each early beat |
| `reset` | As the core's reset | |
| `design TEXT` | Refuses a Verilog's `DESIGN` that is not the model's | `design IN OUT USER` |

IN and OUT are the bytes of the two `tdata`, and USER is 1 if the output has a `tuser`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..errors import InputError
from ..fixed.beats import Beats
from .core_model import CoreModel
from .hex import Command, HexReader, hex_text, to_hex
from .identity import difference

_BLOCK_BITS = 1 << 16
"""The model is given the beats of so many bits at a time, so that its arrays stay in the cache."""


@dataclass
class Served:
    beats_in: int = 0
    beats_out: int = 0
    ends_in_burst: bool = False
    """Whether the last beat of input lacked the `tlast` that the core waits for."""
    was_commanded: bool = False


class ModelPipe:
    def __init__(
        self, model: CoreModel, identity: str, write: Callable[[bytes | memoryview], None]
    ) -> None:
        """`identity` is the model's, and `write` takes its answers."""
        self._model, self._identity, self._write = model, identity, write
        self._stream = model.stream()
        self._served = Served()

    def serve(self, chunks: Iterable[bytes], name: str) -> Served:
        """Answer the text in `chunks`, to its end. `name` is the text's, for a message."""
        commands = {"sync": self._sync, "reset": self._reset, "design": self._design}
        for item in HexReader(self._model.input.bytes, name, commands).read(chunks):
            if isinstance(item, Command):
                self._served.was_commanded = True
                commands[item.word](item.rest)
            else:
                self._answer(item)
        return self._served

    def _answer(self, beats: Beats) -> None:
        block = max(int(_BLOCK_BITS / self._model.bits_per_beat), 1)
        for start in range(0, len(beats), block):
            if due := self._stream.process(beats[start : start + block]):
                self._write(to_hex(due))
                self._served.beats_out += len(due)
        self._served.beats_in += len(beats)
        self._served.ends_in_burst = not (beats.last[-1] or self._model.lag_beats)

    def _sync(self, rest: str) -> None:
        early = [f"early {line}\n" for line in hex_text(self._stream.early()).split()]
        self._write("".join([*early, "sync\n"]).encode())

    def _reset(self, rest: str) -> None:
        self._stream = self._model.stream()

    def _design(self, of_verilog: str) -> None:
        if of_verilog and (how := difference(of_verilog, self._identity)):
            raise InputError(f"the Verilog is of another design than the model: {how}")
        input, output = self._model.input, self._model.output
        self._write(f"design {input.bytes} {output.bytes} {output.user:d}\n".encode())
