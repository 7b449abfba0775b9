"""The result folder: writing it as a run goes, and opening it."""
