"""The guided search, for an extended model."""
