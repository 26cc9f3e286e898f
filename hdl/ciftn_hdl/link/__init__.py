"""The hardware of the model's `link`, file for file."""
