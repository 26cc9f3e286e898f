"""What the cores are built from. None of it knows of this signal."""
