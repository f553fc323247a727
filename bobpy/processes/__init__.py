"""Starts, watches, limits and ends child processes, and carries messages to them. Private."""
