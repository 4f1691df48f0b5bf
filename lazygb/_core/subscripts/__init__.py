"""`x[indices]`: extraction and assignment."""
