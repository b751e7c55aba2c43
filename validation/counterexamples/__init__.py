"""Hunting for a small instance that refutes a claim, by property-based testing.

`drawing` describes the instances, `claims` tests one against its proven optimum, and `hunting` has
Hypothesis draw, steer and shrink them. See MacIver and Donaldson (2020), "Test-case reduction via
test-case generation", ECOOP, and Löscher and Sagonas (2017), "Targeted property-based testing".
"""
