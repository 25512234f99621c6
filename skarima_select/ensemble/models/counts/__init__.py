"""Members for small counts and for sales that are often zero. Their distributions are discrete."""
