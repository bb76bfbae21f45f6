"""Graphs, weights, the radio model and the packet format."""
