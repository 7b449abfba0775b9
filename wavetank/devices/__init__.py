"""Where a simulation runs: on one device, cut into slabs over several, or in a batch with others."""
