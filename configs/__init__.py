"""Recipes and the recording protocol, as TOML."""
