"""What all EEG has, wherever it comes from: channel names, units and a sampling rate."""
