"""The starter: what is known of people in general, fitted to the cap at hand.

`population.npz` holds parameters and summary statistics of subjects 1-50 of PhysioNet's EEG Motor Movement/Imagery
Dataset 1.0.0 (Schalk et al. 2004; Goldberger et al. 2000; ODC-By 1.0). `bci_online.calibration.population` makes it.
"""
