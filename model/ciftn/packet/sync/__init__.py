"""Synchronisation and equalisation: from the ADC's samples to soft bits. A file holds one block.

A *pair* is two bits on the air, one on I and one on Q. A *tick* is one output of a
filter, and there are two to a pair. A pair lasts 4 samples in CI-FTN, and 2 in QPSK. Both send
their pulses closer than Nyquist's limit, by the factor tau, so each pair overlaps its neighbours.
That intersymbol interference (ISI) is deliberate, and is left in the soft bits for the decoder.

The receiver has three parts, each of which runs some way behind the one before it.

The `preamble_search` works on every tick of its own filter. It finds each packet, and measures it:

    samples -> search_filter -> dc_blocker -+-> correlator -> peak_detector -> offset_estimator
                                            +-> level_meter

The `downconverter` works on every sample, with the offset and the DC that the search found:

    samples -> dc_loop -> mixer -> matched filter -> ticks

The `tracker` works on every pair of a packet. Its soft bits go to the header, or the decoder:

    ticks -> interpolator -> agc -> derotator -> minus leakage -> equaliser -+-> soft bits
                  ^           ^         ^              ^              ^      |
             timing_loop  gain_loop  carrier_loop  leakage_loop  tap_update  |
                  ^           ^         ^              ^              ^      v
                  |           +---------|--------------+--------------+-- residual
                  |                     |                                    ^
                  +---------------------+------------------------------- reference

`gears` narrows the loops as a packet goes on.

A format such as s10 is a signed integer of 10 bits, the sign included, and u8 is an unsigned one.
Division by a power of two floors. The downconverter and the tracker also run on floats, and then
neither floor nor saturate. A block's state is a named tuple, and its functions return the next one.
"""
