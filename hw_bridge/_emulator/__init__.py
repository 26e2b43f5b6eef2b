"""A process that stands in for a whole cell: the controller on the wire, the cameras and the person beside it."""
