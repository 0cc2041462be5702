"""`python -m polars_allen` is the `allen` command."""

from polars_allen._cli import main

if __name__ == "__main__":
    main()
