"""The sources that the whole-estimator exports are put together from.

A part has up to three files: `.h` with its state, `.c`, and `.py` with the same steps in NumPy. The
last part of a method defines `advance`, and in C also `soc_method` and `begin`. The constants are
the same for both: `units` is SOC_UNITS in C, and `K["units"]` in Python.
"""
