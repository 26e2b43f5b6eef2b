"""Block plans as text and as pictures."""
