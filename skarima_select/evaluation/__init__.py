"""Recursive forecast errors and their comparison."""
