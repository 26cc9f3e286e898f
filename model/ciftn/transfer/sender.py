"""What our SigMF metadata says of a recording's sender."""

from typing import Any

from ..errors import InputError
from ..iq.recording import Recording
from ..spec import Spec


def notes_of(spec: Spec) -> dict[str, Any]:
    return {"spec": spec.model_dump(), "asked": list(spec.asked)}


def sender_spec(recording: Recording) -> Spec | None:
    """The spec that the samples were made with, if their file holds it."""
    if recording.notes.get("spec") is None:
        return None
    try:
        return Spec.from_stored(recording.notes["spec"], recording.notes["asked"])
    except InputError as error:
        raise InputError(f"{recording.name}: ciftn:spec: {error}") from None
