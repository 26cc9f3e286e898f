"""The host's side of a board: its serial port, its self-test, and a simulated board to try them."""
