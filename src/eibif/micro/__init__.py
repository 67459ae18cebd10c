"""The finite network of spiking neurons that the mean field describes."""
