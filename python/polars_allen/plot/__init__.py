"""Pictures of intervals and their relations."""
