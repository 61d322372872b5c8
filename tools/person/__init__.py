"""A stand-in for the person in the cap, who does as they are asked."""
