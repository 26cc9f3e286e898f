r"""GNU Radio between two pipes of cf32: here its channel model, where a radio's blocks would go.

Run it with the Python that GNU Radio was installed for, which is usually the system's:

    ciftn tx in - --format cf32 --spec examples/modem.toml \
      | /usr/bin/python3 examples/gnuradio_channel.py \
      | ciftn rx - out --format cf32 --spec examples/modem.toml
"""

import os

from gnuradio import blocks, channels, gr

# GNU Radio logs to standard output, so the samples get a descriptor of their own.
samples_out = os.dup(1)
os.dup2(2, 1)

# 45 kHz off at 1 MS/s, a clock that is 50 ppm off, and two echoes, of -14 and -9 dB.
channel = channels.channel_model(
    noise_voltage=0.3,
    frequency_offset=0.045,
    epsilon=1.00005,
    taps=[1, 0, 0, 0, 0, -0.2j, 0, 0, 0, 0, 0, 0.25 + 0.25j],
)
graph = gr.top_block()
graph.connect(
    blocks.file_descriptor_source(gr.sizeof_gr_complex, 0),
    channel,
    blocks.file_descriptor_sink(gr.sizeof_gr_complex, samples_out),
)
graph.run()
