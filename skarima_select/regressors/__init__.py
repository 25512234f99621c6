"""Columns that the library makes itself."""
