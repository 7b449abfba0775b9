"""The wind's loads: a thrust curve or a bladed rotor with its controller, and the tower's drag."""
