"""From a case to what the solvers take, and all that can be said of it before a run."""
