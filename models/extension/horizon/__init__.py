"""The horizon and the big-M of a changed model: how large they must be, and what that proves."""
