"""Equations as expression graphs, their exact derivatives, and machine code for both."""
