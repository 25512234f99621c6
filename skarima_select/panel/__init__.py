"""Long tables that hold many series."""
