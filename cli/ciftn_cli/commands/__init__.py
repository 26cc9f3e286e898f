"""The table of commands. Each module has `add_flags` and `run`; its docstring is its help.

They import the library inside `run`, which keeps `--help` quick.
"""

from types import ModuleType

from . import ber, channel, cosim, generate, info, reproduce, rx, synth, tolerance, tx, wordlength

COMMANDS: dict[str, ModuleType] = {
    "info": info,
    "generate": generate,
    "cosim": cosim,
    "synth": synth,
    "ber": ber,
    "wordlength": wordlength,
    "tolerance": tolerance,
    "tx": tx,
    "channel": channel,
    "rx": rx,
    "reproduce": reproduce,
}
