"""What surrounds the modem in `ciftn_transceiver` and on a board: registers, and the self-tests."""
