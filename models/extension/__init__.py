"""A user's changes to a model: reading them, judging schedules by them, and the helpers."""
