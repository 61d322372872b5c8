"""A study: a locked protocol, allocation to groups, and sham feedback."""
