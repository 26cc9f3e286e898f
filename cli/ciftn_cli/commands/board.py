"""Build a bitstream for a board, or run its self-test."""

from . import board_build, board_test

COMMANDS = {"build": board_build, "test": board_test}
