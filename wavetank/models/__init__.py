"""Each model of the water, set up from a plan and offered to the run loop in one form."""
