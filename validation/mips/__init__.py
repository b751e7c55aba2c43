"""Formulations side by side, ours and a user's own, each under the same plain solver."""
