"""The certificate checker. It shares only the plain model with the solver."""
