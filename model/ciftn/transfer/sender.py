"""What a recording's metadata says of its sender."""

from ..errors import InputError
from ..iq.base import Recording
from ..spec import Spec


def sender_spec(recording: Recording) -> Spec | None:
    """The spec that the samples were made with, if their file holds it."""
    if recording.spec_keys is None:
        return None
    try:
        return Spec.from_stored(recording.spec_keys, recording.asked_keys)
    except InputError as error:
        raise InputError(f"{recording.name}: ciftn:spec: {error}") from None
