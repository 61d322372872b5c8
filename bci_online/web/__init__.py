"""The one page, which bci-start, bci-record and the dashboard each show a part of, and its server."""
