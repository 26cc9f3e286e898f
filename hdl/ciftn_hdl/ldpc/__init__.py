"""The hardware of the model's `ldpc`."""
