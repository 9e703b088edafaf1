"""The tables on which every grid solver and bound works.

For each *flow class* `d` (a direction, split further where speeds change the wakes' shape),
candidate `i` casts the weight ``w[i, j, d]``, which adds to others, on candidate `j`. A response
curve turns the sum of weights at `j` into expected power over all the speeds of that class.
"""
