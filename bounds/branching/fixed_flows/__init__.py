"""The fixed-flow tree: limits for the trucks that matter, and a packing of the rest."""
