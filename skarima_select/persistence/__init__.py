"""The saved format, its upgrades, and the import paths of earlier releases."""
