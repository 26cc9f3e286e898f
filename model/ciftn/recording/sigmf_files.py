"""SigMF recordings: a .sigmf-meta file beside its .sigmf-data."""

import hashlib
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from sigmf.sigmffile import SigMFFile, dtype_info

import ciftn

from ..errors import InputError
from ..spec import Spec
from ..support.text import read_text
from .base import Burst, Recording, file_size
from .raw import interleaved, write_ci16

EXTENSION = {"name": "ciftn", "version": "1.0.0", "optional": True}
MAX_META_BYTES = 64 << 20


def write_sigmf(path: Path, burst: Burst) -> None:
    write_ci16(_sibling(path, ".sigmf-data"), burst)
    meta = SigMFFile(
        global_info={
            "core:datatype": "ci16_le",
            "core:description": "One CI-FTN burst",
            "core:recorder": f"ciftn {ciftn.__version__}",
            "core:extensions": [EXTENSION],
            "ciftn:spec": burst.design.spec.model_dump(),
            "ciftn:payload_bytes": burst.payload_bytes,
        }
    )
    meta.add_capture(0)
    meta.validate()
    _sibling(path, ".sigmf-meta").write_text(meta.dumps() + "\n")


def _sibling(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    shouted, plain = path.with_suffix(suffix.upper()), path.with_suffix(suffix)
    return shouted if path.suffix.isupper() and not plain.exists() else plain


def _metadata(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. Only what we use is checked: other writers are lax."""
    try:
        meta = json.loads(read_text(path, MAX_META_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    match meta:
        case {"global": dict(fields)}:
            captures = meta.get("captures") or []
            if isinstance(captures, list) and all(isinstance(c, dict) for c in captures):
                return fields, captures
    raise InputError(
        f'{path} is not SigMF metadata: it needs a "global" object and a list of "captures"'
    )


def _count(path: Path, fields: dict[str, Any], key: str, default: int) -> int:
    value = fields.get(key, default)
    if not re.fullmatch(r"[0-9]{1,18}(\.0)?", str(value).strip()):
        raise InputError(f"{path}: {key} = {value!r:.40} is not a whole number")
    return int(str(value).strip().removesuffix(".0"))


def _spec(path: Path, fields: dict[str, Any]) -> Spec | None:
    if (keys := fields.get("ciftn:spec")) is None:
        return None
    extensions = fields.get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else []:
        match extension:
            case {"name": "ciftn", "version": str(version)} if not version.startswith("1."):
                raise InputError(
                    f"{path} has version {version!r:.20} of the ciftn extension; upgrade ciftn"
                )
    if not isinstance(keys, dict):
        raise InputError(f"{path}: ciftn:spec must be an object")
    try:
        return Spec(**keys)
    except InputError as error:
        raise InputError(f"{path}: ciftn:spec: {error}") from None


def recorded_spec(path: Path) -> Spec | None:
    meta = _sibling(path, ".sigmf-meta")
    return _spec(meta, _metadata(meta)[0])


def read_sigmf(path: Path) -> Recording:
    meta = _sibling(path, ".sigmf-meta")
    fields, captures = _metadata(meta)
    datatype = str(fields.get("core:datatype")).strip().lower()
    if not re.fullmatch(r"c((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)", datatype):
        raise InputError(
            f"{meta}: core:datatype = {datatype!r:.40} is not a complex type with a byte order, "
            "such as ci16_le"
        )
    if _count(meta, fields, "core:num_channels", 1) != 1:
        raise InputError(f"{meta}: core:num_channels is not 1; split the channels first")
    header, *later = [_count(meta, c, "core:header_bytes", 0) for c in captures] or [0]
    if any(later):
        raise InputError(f"{meta}: headers between captures are not supported; remove them")

    data = _sibling(path, ".sigmf-data")
    if "core:dataset" in fields:
        data = meta.parent / Path(str(fields["core:dataset"])).name
    size = file_size(data) - header - _count(meta, fields, "core:trailing_bytes", 0)
    recording = interleaved(data, dtype_info(datatype)["component_dtype"], header, size)
    if digest := fields.get("core:sha512"):
        with data.open("rb") as file:
            if hashlib.file_digest(file, "sha512").hexdigest() != str(digest).strip().lower():
                raise InputError(
                    f"{data} does not match core:sha512: it is cut short, or was changed"
                )
    payload_bytes = _count(meta, fields, "ciftn:payload_bytes", 0) or None
    return replace(recording, spec=_spec(meta, fields), payload_bytes=payload_bytes, data_file=data)
