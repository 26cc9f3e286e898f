"""Folding: the same decoder with fewer nodes, which take several clocks over a circulant.

With a fold of F, the hardware has Z / F nodes. Each column is dealt out into F *parts*: part f has
bits f, f + F, f + 2F, and so on. Each layer's checks are dealt out in the same way. Check g + F i
of a circulant with shift s meets this bit:

    (g + F i + s) mod Z = f + F j,    where f = (g + s) mod F, and j = (i + (g + s) // F) mod Z/F

So all the checks of one part meet the bits of one part, in a cyclic shift. The folded code is
therefore one with smaller circulants, F times the columns, and F times the layers. The checks of a
layer share no bit, so it gives the same result to take its parts one after another.
"""

from typing import NamedTuple

from ..parts.code import Circulant
from .decoder import DecoderDesign
from .stopping import is_short, judged_layers


class Layer(NamedTuple):
    circulants: list[Circulant]
    judged: bool = False
    """The syndrome is tested after it."""


class Folded:
    """A decoder's code as its hardware sees it. Here a *column* is a part of one of the code's."""

    def __init__(self, design: DecoderDesign) -> None:
        self.matrix = matrix = design.code.matrix
        assert matrix.z % design.fold == 0
        self.z, self.fold = matrix.z, design.fold
        self.nodes = matrix.z // design.fold
        """The bits of a column, and the checks of a layer."""
        self.columns = matrix.columns * design.fold
        self.sent = [column for column in range(self.columns) if column // self.fold in matrix.sent]
        """The columns that come from the input, in order. The others start as erased."""
        self.is_short = is_short(matrix)

    def _part(self, layer: list[Circulant], part: int) -> list[Circulant]:
        return [
            Circulant(
                column=self.fold * column + (part + shift) % self.fold,
                shift=(part + shift) // self.fold % self.nodes,
            )
            for column, shift in layer
        ]

    @property
    def layers(self) -> list[Layer]:
        return [
            Layer(self._part(layer, part), judged and part == self.fold - 1)
            for layer, judged in zip(self.matrix.layers, judged_layers(self.matrix), strict=True)
            for part in range(self.fold)
        ]

    def bit(self, column: int, node: int) -> int:
        """Its place in the codeword. Beyond the frame's columns, the frames go on."""
        whole_column, part = divmod(column, self.fold)
        return self.z * whole_column + part + self.fold * node

    def home(self, bit: int) -> tuple[int, int]:
        """The column and the node of a bit: the reverse of `bit`."""
        whole_column, place = divmod(bit, self.z)
        node, part = divmod(place, self.fold)
        return self.fold * whole_column + part, node

    def columns_ahead(self, distance: int) -> int:
        """The most columns by which a bit's neighbour, this far before or after, comes later."""
        return max(
            self.home(self.bit(column, node) + step)[0] - column
            for column in range(self.fold)
            for node in range(self.nodes)
            for step in (-distance, distance)
        )
