"""Mooring lines that hang: quasi-static and dynamic, alone or joined to one another."""
