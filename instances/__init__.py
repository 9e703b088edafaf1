"""Where problems come from: built-in benchmarks, case files and other tools' formats."""
