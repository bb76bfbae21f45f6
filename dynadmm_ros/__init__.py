"""Distributed target tracking and optimisation for robot teams, by dynamic ADMM."""

__version__ = "0.1.0"
