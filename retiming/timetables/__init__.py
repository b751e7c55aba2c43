"""From start times alone to a schedule, or to a proof that no docks and transfers fit them.

`completion` has the steps. `docks` and `goods` each settle their half, and give the reason where it
fails. `search` decides what they leave open.
"""
