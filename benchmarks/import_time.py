"""What `import polars_allen` adds to Polars' own import, in fresh processes."""

import statistics
import subprocess
import sys

RUNS = 9
PROBE = """
from time import perf_counter
start = perf_counter()
import polars
middle = perf_counter()
import polars_allen
print(middle - start, perf_counter() - middle)
"""


def main() -> None:
    runs = [subprocess.check_output([sys.executable, "-c", PROBE]).split() for _ in range(RUNS)]
    polars, added = (1000 * statistics.median(map(float, each)) for each in zip(*runs, strict=True))
    print(f"Polars takes {polars:.0f} ms, and polars_allen adds {added:.0f} ms (median of {RUNS})")


if __name__ == "__main__":
    main()
