"""The one reader of recordings, and the crash-safe writer."""
