"""One driver for each kind of controller. Adding a robot takes its module and a line in `registry.py`."""
