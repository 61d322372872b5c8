"""Amplifiers, and staying connected to one."""
