"""Recordings that are tables of text, one row a sample."""
