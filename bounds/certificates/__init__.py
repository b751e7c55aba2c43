"""Finding the certificates that `bounds/referee.py` checks. Nothing here needs to be trusted."""
