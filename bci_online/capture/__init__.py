"""Writing a live stream and its markers to disk."""
