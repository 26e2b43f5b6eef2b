"""The backend interface, and all that implements it."""
