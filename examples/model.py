"""Send bits through the bit-accurate link, with noise in between."""

import numpy as np

from ciftn import Design, FloatLink, Receiver, Spec, Transmitter

design = Design(Spec(tau=0.45))
rng = np.random.default_rng(1)
bits = rng.integers(0, 2, 200_000)

waveform = design.formats["dac"].from_port(Transmitter(design)(bits))
noisy = FloatLink(design).add_noise(waveform, ebn0_db=7, rng=rng)
soft_bits = Receiver(design)(design.formats["adc"].to_port(noisy))

print(f"BER {np.mean((soft_bits < 0) != bits):.1e}")
