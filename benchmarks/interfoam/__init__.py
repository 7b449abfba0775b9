"""wavetank beside OpenFOAM's interFoam: the time of a whole job against its error, on five problems.

Both programs simulate the same duration, and one function scores both against a truth that comes from neither.
wavetank is timed by the wall clock, from its command line and with nothing cached. interFoam is timed by the CPU time
of its serial solver, without meshing, and is credited with perfect scaling to wavetank's cores. Its meshes and
settings were tuned for each problem with the truth in view; wavetank runs with its defaults.
"""
