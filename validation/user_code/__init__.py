"""Running a user's heuristic, bound or program apart from our process, and checking its answers."""
