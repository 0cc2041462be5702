"""What `import polars_allen` adds to Polars' own import, in fresh processes."""

import compileall
import importlib.util
import statistics
import subprocess
import sys
from pathlib import Path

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
    # An installed package has its bytecode, which a source tree may lack.
    package = importlib.util.find_spec("polars_allen")
    assert package is not None
    compileall.compile_dir(Path(str(package.origin)).parent, quiet=1)
    runs = [subprocess.check_output([sys.executable, "-c", PROBE]).split() for _ in range(RUNS)]
    polars, added = (1000 * statistics.median(map(float, each)) for each in zip(*runs, strict=True))
    print(f"Polars takes {polars:.0f} ms, and polars_allen adds {added:.0f} ms (median of {RUNS})")


if __name__ == "__main__":
    main()
