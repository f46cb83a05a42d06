"""What an expression gives: one vector for all the members of its indices."""
