"""The release-date tree: each side by itself must fit its docks, from when its trucks can start."""
