"""The parser, and the exit status of each way that a command can end."""

import argparse
import difflib
import errno
import io
import os
import re
import shlex
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, redirect_stdout
from functools import partial
from types import ModuleType
from typing import NoReturn, TextIO, cast

import ciftn
from ciftn import CheckError, InputError
from ciftn.errors import InputWarning
from ciftn.support import stopping
from ciftn.support.output import holding, json_text

from .commands import COMMANDS
from .flags import add_spec_flags, plugins_loaded
from .messages import Forgiving, StandardOutput, note, silence


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _add_commands(parser: argparse.ArgumentParser, modules: Mapping[str, ModuleType]) -> None:
    """The arguments then hold the innermost `parser` that was named, and any `command` of it."""
    parser.set_defaults(parser=parser, command=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, module in modules.items():
        summary = module.__doc__
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if hasattr(module, "COMMANDS"):
            _add_commands(command, module.COMMANDS)
        else:
            command.set_defaults(parser=command, command=module)
            module.add_flags(command)
            if getattr(module, "TAKES_SPEC", True):
                add_spec_flags(command)


def _parser() -> _Parser:
    parser = _Parser(prog="ciftn", description="CI-FTN: golden model, Verilog cores, BER analysis.")
    parser.add_argument("--version", action="version", version=f"ciftn {ciftn.__version__}")
    _add_commands(parser, COMMANDS)
    return parser


def _respelt(arguments: Sequence[str]) -> list[str]:
    """Take --input_bits for --input-bits, and `--ebn0 -2:4:1` as one flag with its value."""
    words: list[str] = []
    for word in arguments:
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            words.append(flag.replace("_", "-") + equals + value)
        elif re.match(r"-([\d.]|inf|nan)", word) and words and re.fullmatch(r"--[\w-]+", words[-1]):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _run(arguments: Sequence[str]) -> None:
    args, unknown = _parser().parse_known_args(_respelt(arguments))
    parser = args.parser
    if unknown:
        flags = re.findall(r"--[\w-]+", parser.format_help())
        close = difflib.get_close_matches(unknown[0], flags, n=1, cutoff=0.75)
        parser.error(
            f"unknown argument {unknown[0]}" + "".join(f" (did you mean {c}?)" for c in close)
        )
    if args.command is None:
        parser.print_help()
    else:
        from ciftn.support.cache import cache_folder

        # Matplotlib keeps its list of fonts here, and complains if it has no home to write to.
        os.environ.setdefault("MPLCONFIGDIR", str(cache_folder("matplotlib")))
        args.command_line = shlex.join(["ciftn", *arguments])
        with (
            plugins_loaded(args.plugin) if getattr(args, "plugin", None) else nullcontext(),
            holding(args.output) if "output" in args else nullcontext(),
        ):
            _run_command(args)


def _run_command(args: argparse.Namespace) -> None:
    """With --json, standard output has only what the command gives to `give_json`."""
    out, has_given = sys.stdout, False

    def give_json(figures: Callable[[], object]) -> None:
        nonlocal has_given
        if args.json:
            print(json_text(figures()), end="", file=out)
            has_given = True

    args.give_json = give_json
    as_json = getattr(args, "json", False)
    with redirect_stdout(cast(TextIO, Forgiving(sys.stderr))) if as_json else nullcontext():
        try:
            args.command.run(args)
        except CheckError as error:
            if as_json and not has_given:
                give_json(partial(dict, passed=False, reason=str(error)))
            raise


def _run_and_flush(arguments: Sequence[str]) -> None:
    with redirect_stdout(sys.stdout and StandardOutput(sys.stdout)):
        try:
            _run(arguments)
        except (CheckError, SystemExit):  # these follow results, or the text of --help
            print(end="", flush=True)
            raise
        print(end="", flush=True)


def _in_words(error: OSError) -> str:
    """An output's own errors name it, so a full disk here is that of our working files."""
    if error.errno not in (errno.ENOSPC, errno.EDQUOT) or error.filename:
        return str(error)
    from ciftn.support.cache import cache_folder

    places = f"{tempfile.gettempdir()} or {cache_folder('')}"
    return f"cannot write a working file in {places}: {error.strerror}"


def _show_warning(message: Warning | str, *where: object) -> None:
    note(f"ciftn: warning: {message}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0 if done, 1 if a check failed, 2 on bad input.

    Work that a signal or a closed output stops before its end gives 128 plus the signal's number.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with stopping.handling(), warnings.catch_warnings(action="always", category=InputWarning):
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            _run_and_flush(sys.argv[1:] if arguments is None else arguments)
    except (CheckError, InputError) as error:
        # Amaranth would go on to warn of each part of a core that was left half built.
        warnings.filterwarnings("ignore", message=".* created but never used")
        note(f"ciftn: {error}")
        return 1 if isinstance(error, CheckError) else 2
    except BrokenPipeError:
        silence(sys.stdout)
        return 128 + stopping.OUTPUT_CLOSED
    except OSError as error:
        note(f"ciftn: {_in_words(error)}")
        return 2
    except KeyboardInterrupt as error:
        note("ciftn: interrupted")
        return 128 + (error.number if isinstance(error, stopping.Interrupted) else signal.SIGINT)
    return 0
