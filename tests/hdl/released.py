"""Parts of bundles that earlier releases generated. Their large files are stored compressed."""

import lzma
import shutil
from pathlib import Path

STORED = Path(__file__).parents[1] / "stored" / "b9888cf"


def released_bundle(name, folder, release="b9888cf"):
    """Unpack one into `folder`. "modem" is examples/modem.toml, and "qpsk" is at tau 0.7."""
    bundle = shutil.copytree(STORED.parent / release / f"bundle-{name}", folder / name)
    for packed in list(bundle.rglob("*.xz")):
        packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
        packed.unlink()
    return bundle
