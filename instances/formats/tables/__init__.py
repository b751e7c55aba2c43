"""Instances in CSV files, workbooks and data frames. `reading` lists the steps."""
