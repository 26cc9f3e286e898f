"""How each word of the chain uses its range."""
