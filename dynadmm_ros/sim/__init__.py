"""The simulated world, and a team stepped in one process."""
