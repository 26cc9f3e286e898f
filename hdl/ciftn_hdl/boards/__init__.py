"""The table of boards. Each is one small file here; `logic/` has what goes on any of them."""

from .board import Board
from .icebreaker import ICEBREAKER
from .ulx3s import ULX3S_45F, ULX3S_85F

BOARDS: dict[str, Board] = {board.name: board for board in (ULX3S_85F, ULX3S_45F, ICEBREAKER)}
