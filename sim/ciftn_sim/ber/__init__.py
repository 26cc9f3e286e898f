"""Monte Carlo BER: links, the engine that runs them, and the statistics."""
