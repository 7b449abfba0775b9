"""Linear potential flow, with the second- and third-order loads that are usually added to it."""
