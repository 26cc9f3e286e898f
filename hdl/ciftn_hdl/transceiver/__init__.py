"""`ciftn_transceiver`: the modem with a radio's clock, registers and a self-test."""
