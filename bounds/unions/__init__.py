"""The union bound of Provezano Coutinho (2026), github.com/provezano/crossdock-union-bounds.

`thresholds` has the argument, `bicliques` the compiled search on which it rests, and `ascent` runs
one search after another for an ever higher bound. `bounds/union.py` is the public entry point.
"""
