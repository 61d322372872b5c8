"""Compiled building blocks of the signal path: vectors, filters and small matrices."""
