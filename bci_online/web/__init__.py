"""The pages, and the loopback server behind them."""
