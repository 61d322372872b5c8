"""Recordings as a fake amplifier."""
