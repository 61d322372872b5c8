"""A reader for each family of files, other than tables of text."""
