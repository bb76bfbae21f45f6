"""Motion and sensor models, and the trackers built on them."""
