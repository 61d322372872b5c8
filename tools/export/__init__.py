"""bci-export: from `bci-start` folders to tables, a BIDS dataset, a methods paragraph and a report."""
