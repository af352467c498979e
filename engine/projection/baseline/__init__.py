"""A base and a rover to single differences, with the noise that they show."""
