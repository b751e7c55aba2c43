"""The problem's rules, in the form that the searches and the bounds use.

The checker in `schedules` states the same rules again, and shares no logic with this package.
"""
