"""From marker sources to trials, or to a question. Files and the daemon share it, so it knows neither LSL nor files."""
