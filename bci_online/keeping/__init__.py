"""Keeping what was learnt and recorded: names that no other process can take, one writer, and every failure told."""
