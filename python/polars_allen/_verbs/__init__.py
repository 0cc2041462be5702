"""The verbs. Each describes its result's columns and rows; `_base` runs it on any kind of frame."""
