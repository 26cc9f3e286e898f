"""The LDPC codes of IEEE 802.11ad: their encoder, and decoders that can undo ISI too."""
