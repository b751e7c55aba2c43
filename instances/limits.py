"""Limits on input, far above real use, that keep memory small and times within 32 bits."""

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 100_000_000  # of an xlsx workbook
NESTING = 20
NAME_LENGTH = 1_000
TRUCKS = 10_000  # on each side
PRODUCTS = 20_000
CELLS = 20_000_000  # trucks of both sides × products
DOCKS = 1_000_000
UNITS = 500_000_000
TIME = 100_000_000  # the changeover time, the moving time, and how long a truck is overdue at 0
HORIZON = 2_000_000_000  # the time to serve every truck in turn, after the last arrival
WEIGHT = 1_000_000
OBJECTIVE = 2**46  # the weights' sum × that time
