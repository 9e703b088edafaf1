"""The problem as a mixed-integer linear program, stated once and handed to each library.

A binary `x[i]` chooses candidate `i`. `loss_kw[j]` is what a chosen candidate yields below its
`Response.top`, and is 0 for the others, so that ``sum(gain * x) - sum(loss_kw)`` is the true score.
No small set of rows pins the losses down; *cuts* bound them from below. With any set of cuts, the
program's optimum is therefore at least the best score.
"""
