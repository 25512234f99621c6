"""The ensemble: sources propose members, treatments reread y, and one combination weighs them."""
