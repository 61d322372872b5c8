"""One person's whole sitting in the browser, from the cap to a game."""
