"""The papers' tables and figures, measured again in simulation."""
