"""HiGHS and CP-SAT, driven to the true optimum by lazy cuts."""
