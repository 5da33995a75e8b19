"""Makes a program smaller before it is solved, and carries the answer back."""
