"""The names that `bobpy` exports."""
