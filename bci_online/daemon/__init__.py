"""The loop between an amplifier and the outputs."""
