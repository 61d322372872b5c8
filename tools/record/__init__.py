"""Cues in a browser page, and a calibration file from them."""
