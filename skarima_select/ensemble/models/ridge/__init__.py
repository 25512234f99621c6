"""Ridge regressions on many blocks of columns, which are shrunk instead of being selected."""
