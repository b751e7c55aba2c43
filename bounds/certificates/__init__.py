"""Finding the certificates that `bounds/referee.py` checks.

Nothing here needs to be trusted: a certificate counts only once the referee has accepted it. The
referee's file defines the words that these modules use, such as case, row and step.

`certifier` leads the search. It takes a certificate's first steps from `opening`, and the others
from `packing` or `trees`. `certificate` writes the steps down and has them checked.
"""
