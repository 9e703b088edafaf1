"""The semidefinite bound, for whole farms.

The *moments* of a layout are the products ``Y[i, j] = x[i] x[j]``. The loss of one target in one
flow class is a *factor*. Prices on the moments give each factor a quadratic function below it, and
the sum of these is bounded over a semidefinite relaxation of the moments. Both are tuned together.
"""
