"""The engine, speaking in messages: for a program's own samples, or over a recording."""
