"""What follows a search whose score does not decide the objective."""
