"""wavetank beside OpenFOAM's interFoam: error against wall time, on the same cores in one run."""
