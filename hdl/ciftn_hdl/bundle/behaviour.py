"""Whether today's model still describes a core that another release put in a bundle."""

import json
import re
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from ciftn import Design, InputError
from ciftn.beats.identity import PARAMETER, difference
from ciftn.errors import InputWarning
from ciftn.parts.plugins import HOW_TO_LOAD
from ciftn.support.text import read_text

from ..cores import core_identity, core_model, module_name
from .folder import Bundle

_MAX_BYTES = 16 << 20
_IDENTITY = re.compile(rf'localparam {PARAMETER} = "(.*)";'.encode())
Fact = TypeVar("Fact")


def unrecorded_behaviour(manifest: dict[str, Any], core: str) -> dict[str, int]:
    """A core's behaviour in the releases that did not record it.

    It is worked out from a manifest, or from `Design.describe`.
    """
    if core != "demodulator":
        return {"revision": 1}
    spec = manifest["spec"]
    codeword_samples = 672 if spec["modulation"] == "qpsk" else 1344
    isi_layers = len(manifest["coefficients"]["ties"])
    earned = (codeword_samples - 40) // (92 + 17 * isi_layers)
    return {"revision": 1, "iterations_earned": min(earned, spec["iterations"])}


def _from_manifest(bundle: Bundle, core: str, pick: Callable[[Any], Fact]) -> Fact | None:
    """None if the bundle has no record of the core."""
    path = bundle.folder / "manifest.json"
    if not path.exists():
        return None
    text = read_text(path, _MAX_BYTES)
    try:
        manifest = json.loads(text)
        return pick(manifest) if core in manifest["cores"] else None
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged ({error}); run `ciftn generate` again") from None


def _recorded(bundle: Bundle, core: str) -> dict[str, int] | None:
    def behaviour(manifest: Any) -> dict[str, int]:
        if manifest["format_version"] == 1:
            return unrecorded_behaviour(manifest, core)
        return dict(manifest["cores"][core]["behaviour"])

    return _from_manifest(bundle, core, behaviour)


def bits_per_clock(bundle: Bundle, core: str) -> float:
    """As the bundle records it, since another release's core may be slower than today's."""
    rate = _from_manifest(bundle, core, lambda found: float(found["cores"][core]["bits_per_clock"]))
    return rate or core_model(bundle.design, core).bits_per_clock


def difference_from_model(bundle: Bundle, core: str) -> str | None:
    """How the core's recorded behaviour differs from that of today's model, in words.

    None if it does not differ, or if the bundle has no record of the core.
    """
    today = core_model(bundle.design, core).behaviour
    recorded = _recorded(bundle, core)
    if recorded is None or recorded == today:
        return None
    differences = (
        f"{key} is {recorded.get(key, 'absent')} in the bundle "
        f"and {today.get(key, 'absent')} in the model"
        for key in today | recorded
        if recorded.get(key) != today.get(key)
    )
    return "; ".join(differences)


def plugin_in_words(bundle: Bundle) -> str:
    """If the bundle's plug-in is missing, or is not as it was, a sentence on that."""
    design = bundle.design
    then = _from_manifest(bundle, "detector", lambda manifest: dict(manifest.get("plugin", {})))
    made = f"The bundle was made with the plug-in {design.spec.detector}"
    if then:
        made += f", from {then.get('source')!s:.200}"
    if design.forms and design.forms.is_absent:
        return f"{made}, which is missing; {HOW_TO_LOAD}"
    if then and design.plugin and design.plugin.record["fingerprint"] != then.get("fingerprint"):
        return f"{made}, which has changed since; run `ciftn generate` again"
    return ""


def difference_from_verilog(bundle: Bundle, core: str, design: Design) -> str | None:
    """How the design that the core's file names differs from this one, in words."""
    named = _IDENTITY.search(bundle.source(core).read_bytes())
    if not named:  # release 0.3 and those before it
        return None
    return difference(named[1].decode(errors="replace"), core_identity(design, core))


def require_same_model(bundle: Bundle, core: str) -> None:
    """For work that lets today's model speak for the bundle's core."""
    design, about_plugin = bundle.design, plugin_in_words(bundle)
    if about_plugin and design.forms and design.forms.is_absent:
        raise InputError(about_plugin)
    if about_plugin:
        warnings.warn(about_plugin, InputWarning, stacklevel=2)
    module = module_name(design, core)
    if how := difference_from_model(bundle, core):
        raise InputError(
            f"the model in this ciftn is of another revision than the bundle's {module}: {how}; "
            "use the ciftn that made the bundle, or run `ciftn generate` again"
        )
    if how := difference_from_verilog(bundle, core, design):
        raise InputError(
            f"{module}.v is of another design than the bundle's spec.toml: {how}; "
            "run `ciftn generate` again"
        )
