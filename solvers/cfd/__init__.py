"""Two-phase flow by finite volumes; `step.py` is the place to start reading."""
