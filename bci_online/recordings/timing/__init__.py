"""The rate and the gaps of a recording whose samples carry time stamps or numbers."""
