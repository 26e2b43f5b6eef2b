"""What the commands do with a cell: inspect it, replay its logs, and compare it with simulation."""
