"""A regression for a whole panel: what is learnt from it, and what one series borrows."""
