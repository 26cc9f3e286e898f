"""The flags that commands share."""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ciftn import InputError
from ciftn.channel.impairments import FADINGS, MAX_TAPS, Impairments
from ciftn.spec import Spec, limits
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, DEVICE_HELP
from ciftn_sim.options import CHAINS

if TYPE_CHECKING:
    from ciftn import Design
    from ciftn_hdl.bundle.folder import Bundle

_AMOUNTS = [each for each in fields(Impairments) if each.metadata]
"""The impairments that are one number each."""


def add_spec_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the spec (a flag wins over the file)")
    group.add_argument("--spec", type=Path, metavar="FILE", help="a TOML file of the keys below")
    text = "a Python file that defines detectors of your own, for --detector; may be repeated"
    group.add_argument("--plugin", type=Path, action="append", metavar="FILE.py", help=text)
    for key, field in Spec.model_fields.items():
        default = "automatic" if field.default is None else field.default
        text = f"{field.description}: {limits(key)} (default: {default})"
        group.add_argument(f"--{key.replace('_', '-')}", metavar="X", help=text)


@contextmanager
def plugins_loaded(files: Sequence[Path]) -> Iterator[None]:
    """For one command."""
    from ciftn.parts.plugins import forgetting, load_plugin

    with forgetting():
        homes: dict[str, Path] = {}
        for file in files:
            for forms in load_plugin(file):
                if not (home := homes.setdefault(forms.name, file)).samefile(file):
                    raise InputError(f"{home} and {file} both define a detector named {forms.name}")
        yield


def add_output_flag(parser: argparse.ArgumentParser, default: str) -> None:
    text = f"the folder to write (default: {default})"
    parser.add_argument("-o", "--output", type=Path, default=default, metavar="DIR", help=text)


def add_time_limit_flag(parser: argparse.ArgumentParser) -> None:
    text = "stop a placement that takes longer (default: 10 on an iCE40, and 90 on an ECP5)"
    parser.add_argument("--max-minutes", type=float, metavar="N", help=text)


def add_mask_flag(parser: argparse.ArgumentParser) -> None:
    text = (
        "a spectral mask: rows of a frequency in 1 / T, the upper limit in dB, and perhaps a lower "
        "one (default: DVB-S2's, at a roll-off of 0.2, 0.25 or 0.35)"
    )
    parser.add_argument("--mask", type=Path, metavar="FILE.csv", help=text)


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    text = "print the figures as JSON; all else then goes to standard error"
    parser.add_argument("--json", action="store_true", help=text)


def add_seed_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="(default: 1)")


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="threads (default: one a core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_impairment_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "impairments (off by default, but packets in `ciftn ber` get random offsets)"
    )
    for each in _AMOUNTS:
        flag, about = f"--{each.name.replace('_', '-')}", each.metadata
        default = f" (default: {each.default:g})" if each.default else ""
        text = about["meaning"] + default
        group.add_argument(flag, type=float, metavar=about["unit"], help=text)
    group.add_argument("--fading", type=str.lower, choices=FADINGS, help="flat fading")
    text = "a channel's complex taps, a sample apart: a list of numbers, or any IQ file"
    group.add_argument("--taps-file", type=Path, metavar="FILE", help=text)


def impairments_from(args: argparse.Namespace) -> Impairments:
    amounts = {each.name: getattr(args, each.name) for each in _AMOUNTS}
    amounts["fading"] = args.fading
    if args.taps_file:
        from ciftn.iq.taps import read_taps

        amounts["taps"] = read_taps(args.taps_file, MAX_TAPS)
    return Impairments(**{name: value for name, value in amounts.items() if value is not None})


def add_run_flags(parser: argparse.ArgumentParser, *, usual_rates: str, chain: bool = True) -> None:
    """The flags of a command that measures loss."""
    add = parser.add_argument
    add(
        "--at-ber",
        type=float,
        default=1e-4,
        metavar="P",
        help=f"where to read the loss (default: {usual_rates})",
    )
    text = (
        "what is in fixed point: the detector, or everything from bits to bits (default: detector; "
        "impairments and packets imply waveform)"
    )
    if chain:
        add("--chain", choices=CHAINS, default="detector", help=text)
    add_seed_flag(parser)
    add_worker_flags(parser)
    add_json_flag(parser)


def add_bundle_flags(parser: argparse.ArgumentParser) -> None:
    text = "a bundle from `ciftn generate` (default: generate one from the spec)"
    parser.add_argument("--bundle", type=Path, metavar="DIR", help=text)
    add_core_flag(parser)


def add_device_flag(parser: argparse.ArgumentParser) -> None:
    text = f"{DEVICE_HELP} (default: {DEFAULT_DEVICE})"
    parser.add_argument("--device", default=DEFAULT_DEVICE, metavar="NAME", help=text)


def add_core_flag(parser: argparse.ArgumentParser) -> None:
    text = "only this core; may be repeated (default: all)"
    parser.add_argument("--core", action="append", type=core_name, metavar="NAME", help=text)


def core_name(name: str) -> str:
    """Take the module's name, ciftn_tx, for the core's, tx."""
    return name.rpartition("_")[2]


def given_keys(args: argparse.Namespace) -> dict[str, Any]:
    return {key: value for key in Spec.model_fields if (value := getattr(args, key)) is not None}


def spec_from(args: argparse.Namespace, base: Spec | None = None) -> Spec:
    """The flags, over the spec file if there is one, or else over `base`."""
    if args.spec:
        return Spec.load(args.spec, **given_keys(args))
    return (base or Spec()).replace(**given_keys(args))


def design_from(
    args: argparse.Namespace, base: Spec | None = None, *, warn: bool = True
) -> "Design":
    # The spec is checked before the slow imports, so that a bad one is refused at once.
    spec = spec_from(args, base)

    from ciftn import Design

    from .messages import note

    design = Design(spec)
    if args.plugin and not (design.plugin or getattr(args, "beside", None)):
        note("ciftn: warning: no detector of the plug-in is used; name one with --detector")
    if warn and design.has_receiver and design.floor:
        note(f"ciftn: warning: {design.floor_in_words}")
    return design


@contextmanager
def bundle_from(
    args: argparse.Namespace, cores: Sequence[str] | None, base: Spec | None = None
) -> Iterator["Bundle"]:
    """The bundle of --bundle, or else a temporary one of the spec, with these cores or all."""
    design = None if args.bundle else design_from(args, base)

    from ciftn_hdl.bundle.folder import Bundle

    if design is None:
        yield Bundle.open(args.bundle)
    else:
        from ciftn_hdl.bundle.write import temporary_bundle
        from ciftn_hdl.cores import cores_of

        with tempfile.TemporaryDirectory(prefix="ciftn-") as folder:
            yield temporary_bundle(design, cores or cores_of(design), Path(folder))
