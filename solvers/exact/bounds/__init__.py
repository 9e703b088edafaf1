"""Upper bounds on the score of every feasible layout."""
