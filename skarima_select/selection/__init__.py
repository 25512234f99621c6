"""Choosing among models: criteria and searches, on arrays."""
