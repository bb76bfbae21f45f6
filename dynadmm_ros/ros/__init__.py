"""Nodes and message conversion: the only package that imports rclpy."""
