"""Beta bursts, one by one: detection, description and their statistics."""
