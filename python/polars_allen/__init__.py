"""Interval joins by any of Allen's 13 relations."""
