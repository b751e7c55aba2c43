"""Instances in CSV files, workbooks and data frames. `reading` is the way in."""
