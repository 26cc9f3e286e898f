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
            options = choices(key)
            return options[int(len(options) * rng.random() ** 2)]
        low, high = field.metadata[0].ge, field.metadata[1].le
        share = rng.choice([0, 1, rng.random() ** 2], p=[0.12, 0.08, 0.8])
        value = low + share * (high - low)
        return round(value) if field.annotation in (int, int | None) else round(float(value), 3)

    while True:
        keys = {
            key: draw(key, field) for key, field in Spec.model_fields.items() if key != "framing"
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
