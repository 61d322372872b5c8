"""The pure core: arrays in, messages out. It knows no socket, clock, file or logger."""
