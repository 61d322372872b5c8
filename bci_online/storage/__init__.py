"""Storing what a live command learns and records: one thread writes, and every failure is a warning."""
