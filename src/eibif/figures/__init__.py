"""The figures of Pyragas, Fedaravičius and Pyragienė, made through the public interface."""

DIAGRAMS = (3, 4, 6, 8)
ALL = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
