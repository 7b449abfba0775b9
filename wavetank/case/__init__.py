"""The case file: what it may hold, how it is read, and what is refused."""
