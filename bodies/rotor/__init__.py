"""What the wind does to a turbine: a thrust curve or bladed rotor with its controller, and the tower's drag."""
