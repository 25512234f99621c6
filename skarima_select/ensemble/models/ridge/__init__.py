"""Regressions on many blocks of columns, which are shrunk in place of being selected."""
