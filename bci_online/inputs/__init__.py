"""Channels, units and rate: the one place where files and streams are fitted to a model."""
