"""What calibration hands to the decoder, and its file format."""
