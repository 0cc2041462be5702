"""One module for each tool, run by `benchmarks.worker` in that tool's environment."""
