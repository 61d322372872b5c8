"""Programs built on the decoder and on calibration, one folder each."""
