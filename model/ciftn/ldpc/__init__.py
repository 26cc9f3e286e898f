"""Quasi-cyclic LDPC codes: their encoder, and decoders that can undo ISI too.

The words, which the hardware shares:

    column      Z consecutive bits of a codeword.
    circulant   A Z x Z block of the parity-check matrix H that is a shifted identity. It joins
                each of Z checks to one bit of a column.
    layer       A row of circulants: Z checks, no two of which share a bit.
    posterior   A bit's LLR: its input plus every message that it has been sent. Positive is bit 0.
    extrinsic   What a bit (a variable node) tells a check: its posterior less that check's message.
    message     What a check node tells a bit, from the extrinsics of its other bits.
    syndrome    H times the decisions. It is zero for a codeword.
    ISI layer   A layer of nodes that each join two bits whose pulses overlap; see `isi`.

Read `parity`, `columns`, `min_sum`, `isi` and `stopping` for the arithmetic, and then `folding`,
`latency` and `schedule` for the clock at which the hardware does each step.
"""
