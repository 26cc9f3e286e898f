"""The modulator and the demodulator, with the file names of the model."""
