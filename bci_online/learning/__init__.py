"""How a readout learns from cued trials. Calibration, play and starting from another model all come through here."""
