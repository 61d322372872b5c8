"""A simulated person, to try everything without hardware."""
