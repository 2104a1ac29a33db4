"""The tools that work on recordings."""
