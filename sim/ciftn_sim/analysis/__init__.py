"""Where the loss comes from, and the cheapest word lengths within a budget."""
