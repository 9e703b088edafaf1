"""Recording why a run's bound holds, for `wflo.verify` to check. See ``docs/certificates.md``."""
