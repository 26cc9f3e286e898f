"""The files of a bundle that its folder's ledger does not list: one from release 0.3 or before."""

import json
from collections.abc import Iterator
from pathlib import Path

from ciftn.support import ledger

_OF_THE_BUNDLE = ("{}.core", "constraints/{}.xdc", "constraints/{}.sdc")
_OF_A_CORE = (
    "{}.v",
    "tb/{}_tb.v",
    "tb/{}_in.hex",
    "tb/{}_out.hex",
    "templates/{}.veo",
    "templates/{}.vho",
)
_OF_A_CORE_WITH_REGISTERS = (
    "{}.h",
    "radios/{}_ad9361.tcl",
    "constraints/{}.xdc",
    "constraints/{}.sdc",
    "constraints/{}_clocks.xdc",
    "constraints/{}_clocks.sdc",
)


def _names(path: Path) -> Iterator[str]:
    manifest = json.loads(path.read_bytes())
    yield from (form.format(manifest["spec"]["name"]) for form in _OF_THE_BUNDLE)
    for core in manifest["cores"].values():
        forms = _OF_A_CORE + (_OF_A_CORE_WITH_REGISTERS if "registers" in core else ())
        yield from (form.format(core["module"]) for form in forms)


def unlisted_bundle(folder: Path) -> ledger.Digests:
    """By its manifest. With none that can be read, no file is known to be ours."""
    manifest = folder / "manifest.json"
    try:
        return ledger.inferred(manifest, _names(manifest))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
