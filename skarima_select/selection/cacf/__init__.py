"""Butler and Paolella's choice of an AR order by conditional tests."""
