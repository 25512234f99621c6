"""Find patterns that y's index does not imply: days of the month, holiday windows and cycles."""
