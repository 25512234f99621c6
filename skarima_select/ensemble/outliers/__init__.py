"""Wild values, slumps and level shifts."""
