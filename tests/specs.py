"""Random valid specs, for property tests."""

import numpy as np

from ciftn import Design, InputError, Spec
from ciftn.spec import choices


def random_spec(seed, **fixed):
    """Every key is drawn from its whole range, with the ends and the small values favoured."""
    rng = np.random.default_rng(seed)

    def draw(key, field):
        if key == "name":
            return f"n{seed}"
        if not field.metadata:
            options = choices(key)[:5] if key == "code" else choices(key)
            return options[int(len(options) * rng.random() ** 2)]
        low, high = field.metadata[0].ge, field.metadata[1].le
        share = rng.choice([0, 1, rng.random() ** 2], p=[0.12, 0.08, 0.8])
        value = low + share * (high - low)
        return round(value) if field.annotation in (int, int | None) else round(float(value), 3)

    while True:
        keys = {
            key: draw(key, field)
            for key, field in Spec.model_fields.items()
            if key not in ("framing", "pulse", "bt", "filter_output", "decoder_nodes")
        }
        keys["modulation"] = rng.choice(["ci-ftn", "qpsk"]).item()
        keys |= {"dac_full_scale": None, "framing": "burst"}
        for key in ("full_scale", "adc_full_scale"):
            if rng.random() < 0.7:
                keys.pop(key, None)
        try:
            Design(spec := Spec(**keys | fixed))
            return spec
        except InputError:
            continue


def random_link(seed, **fixed):
    """The keys that decide the ISI, with no detector, states or word length named."""
    rng = np.random.default_rng(seed)
    while True:
        keys = {
            "modulation": rng.choice(["ci-ftn", "qpsk"]).item(),
            # Half are from where the detectors are hard pressed.
            "tau": round(rng.uniform(0.3, rng.choice([0.5, 1])), 3),
            "rolloff": round(rng.uniform(0.05, rng.choice([0.4, 1])), 2),
            "span": rng.integers(2, rng.choice([13, 33])).item(),
            "sps": rng.choice([1, 2, 2, 2, 3, 4, 8]).item(),
            "taps": rng.choice([8, 8, rng.integers(1, 33)]).item(),
            "lanes": rng.choice([1, 1, 1, 2, 4, 8, 16]).item(),
            "code": rng.choice(choices("code")[:5], p=[0.72, 0.07, 0.07, 0.07, 0.07]).item(),
        }
        if keys["modulation"] == "qpsk" and rng.random() < 0.75:
            keys["tau"] = min(2 * keys["tau"], 1) if keys["tau"] < 0.5 else keys["tau"]
        try:
            return Spec(**keys | fixed)
        except InputError:
            continue


def random_pulse(seed):
    """Keys for a Gaussian, or for taps of any length, scale, sign and symmetry."""
    rng = np.random.default_rng([seed, 33])
    sps = rng.choice([1, 2, 2, 3, 4]).item()
    if seed % 4 == 0:
        return {"pulse": "gaussian", "bt": round(rng.uniform(0.3, 0.6), 2), "sps": max(sps, 2)}
    times = np.arange(rng.integers(1, 12 * sps)) / sps
    middle = times[-1] / 2 if seed % 4 == 1 else rng.uniform(0, times[-1])
    taps = np.sinc((times - middle) * rng.uniform(0.45, 1))
    if seed % 4 > 1:
        taps += rng.normal(0, 0.05, len(taps))
    return {"pulse": taps * rng.choice([-1, 1]) * 10 ** rng.uniform(-9, 9), "sps": sps}
