"""The key `detector`: the name of one of ours, or a user's own detector, which the spec holds."""

from typing import Any

from ..parts.catalogue import DETECTORS
from ..parts.detector import NAME, DetectorForms


def detector_value(given: Any) -> str | DetectorForms:
    if isinstance(given, str) and given in DETECTORS:
        return given
    from ..parts import plugins  # it is slow to load

    forms = given if isinstance(given, DetectorForms) else plugins.find_detector(given)
    if forms.streaming:
        return forms.name
    plugins.remember(forms)
    return forms


def as_stored(name: Any) -> Any:
    """What ciftn stored must open without its plug-in, if only to say that this is missing."""
    if not isinstance(name, str) or name in DETECTORS or not NAME.fullmatch(name):
        return name
    from ..parts import plugins

    return plugins.detector_if_any(name) or DetectorForms.absent(name)
