"""The LDPC codes of IEEE 802.11ad. They are in the model only: no core has them yet."""
