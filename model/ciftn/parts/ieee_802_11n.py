"""The twelve LDPC codes of IEEE 802.11n, of 648, 1296 and 1944 bits."""

from importlib.resources import files

from .code import Code, base_matrix


def _code(block: str) -> Code:
    heading, _, rows = block.partition("\n")
    name, z = heading.split()
    return Code(base_matrix(rows), int(z), standard_name=name)


_, *_BLOCKS = files(__package__).joinpath("ieee_802_11n.txt").read_text("ascii").split("\n\n")
CODES = tuple(map(_code, _BLOCKS))
