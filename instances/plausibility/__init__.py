"""The one place for checks against what physics and the map allow.

A file that cannot be right is refused. A mere suspicion, or a value that was typed into the case
and may be meant, gets a warning.
"""
