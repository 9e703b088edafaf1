"""The methods that give a bound: our trees and their bounds, HiGHS and CP-SAT."""
