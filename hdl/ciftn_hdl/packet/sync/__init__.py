"""Synchronisation. A file here is the hardware of the model's file of that name in packet/sync/.
Only `front_end` and `roles` have none, as they do what a program does by counting.

The model has each block's equation and formats, and explains ticks and pairs. Here there are three
pipelines. The search's moves at each tick, the downconverter's at each sample, and the tracker's at
each pair, so none depends on when the samples come. Signals carry their stage in those, as
parts/staged.py explains.
"""
