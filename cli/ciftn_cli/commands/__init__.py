"""The table of commands. Each module has `add_flags` and `run`; its docstring is its help.

They import the library inside `run`, which keeps `--help` quick. A module may instead have a table
of its own, as `board` does.
"""

from types import ModuleType

from . import (
    ber,
    board,
    channel,
    cosim,
    generate,
    info,
    model,
    plot,
    ranges,
    reproduce,
    review,
    rx,
    sweep,
    synth,
    tolerance,
    tx,
    wordlength,
)

COMMANDS: dict[str, ModuleType] = {
    "info": info,
    "generate": generate,
    "cosim": cosim,
    "model": model,
    "synth": synth,
    "review": review,
    "board": board,
    "ber": ber,
    "sweep": sweep,
    "plot": plot,
    "wordlength": wordlength,
    "ranges": ranges,
    "tolerance": tolerance,
    "tx": tx,
    "channel": channel,
    "rx": rx,
    "reproduce": reproduce,
}
