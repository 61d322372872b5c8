"""Thin command lines. Each imports the heavy libraries only once it runs, so that `--help` is instant."""
