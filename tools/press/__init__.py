"""bci-press: commands as key presses."""
