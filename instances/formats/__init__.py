"""One module for each file format. Each turns text into a `Draft`, and an instance into text."""
