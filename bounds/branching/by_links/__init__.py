"""The tree by links: limits for the trucks that matter, and a packing of the rest."""
