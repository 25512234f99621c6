"""The ensemble's members and their weights."""
