"""Model selection: the criteria, the search space, the candidate table and the searches."""
