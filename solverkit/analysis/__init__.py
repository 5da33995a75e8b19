"""Questions about a problem and its solutions."""
