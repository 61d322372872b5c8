"""The published methods and the default recipe, compared on the same trials."""
