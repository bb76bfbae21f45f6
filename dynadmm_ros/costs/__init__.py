"""Local costs and their proximal steps."""
