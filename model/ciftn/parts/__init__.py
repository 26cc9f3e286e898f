"""The five values that a design is made of, and the catalogue of ours.

    pulse          its taps and its bandwidth
    constellation  the levels of a rail, their labels, and how often a point is sent
    code           a base matrix, Z, and the columns that are not sent
    detector       a float form, a bit-true form and a core
    framing        bursts or packets

Each is immutable. Only `pulse` loads NumPy, so a spec is checked before anything slow starts.
"""
