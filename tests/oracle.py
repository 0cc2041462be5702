"""The expected answers, by cross join and filter, and tables to ask about."""

import polars as pl
from hypothesis import strategies as st

x, y, u, v = map(pl.col, ["start", "end", "start_right", "end_right"])
DEFINITIONS = {
    "<": y < u,
    "m": (y == u) & (x < u) & (y < v),
    "o": (x < u) & (u < y) & (y < v),
    "fi": (x < u) & (y == v),
    "di": (x < u) & (v < y),
    "s": (x == u) & (y < v),
    "=": (x == u) & (y == v),
    "si": (x == u) & (v < y),
    "d": (u < x) & (y < v),
    "f": (u < x) & (y == v),
    "oi": (u < x) & (x < v) & (v < y),
    "mi": (x == v) & (u < x) & (v < y),
    ">": v < x,
}
SYMBOLS = list(DEFINITIONS)
INTERSECTS = SYMBOLS[2:-2]
SHARED = pl.min_horizontal(y, v) - pl.max_horizontal(x, u)
SCHEMA = {"chrom": pl.String, "start": pl.Int64, "end": pl.Int64, "strand": pl.String}


def intervals(*rows, **columns):
    return pl.DataFrame(rows, {"start": pl.Int64, "end": pl.Int64}, orient="row").with_columns(
        pl.Series(name, values) for name, values in columns.items()
    )


def all_pairs(left, right):
    """Every pair on one chromosome, with row numbers `left` and `right`, and its relation."""
    return (
        left.with_row_index("left")
        .drop_nulls(["start", "end"])
        .join(right.with_row_index("right").drop_nulls(["start", "end"]), how="cross")
        .filter(pl.col("chrom") == pl.col("chrom_right"))
        .with_columns(
            relation=pl.coalesce(
                pl.when(holds).then(pl.lit(s)) for s, holds in DEFINITIONS.items()
            ),
            overlap=SHARED.clip(0),
            distance=(-SHARED).clip(0),
        )
        .sort("left", "right")
    )


def matches(left, right, symbols, *conditions):
    return all_pairs(left, right).filter(pl.col("relation").is_in(symbols), *conditions)


@st.composite
def tables(draw, copies=(1,)):
    """Few coordinates, so that ties and zero lengths are common. Copies make keys large."""
    start = st.sampled_from([*range(-3, 12), None])
    row = st.tuples(
        st.sampled_from(["a", "a", "a", "a chromosome with a long name", None]),
        start,
        st.sampled_from([0, 0, 1, 1, 2, 3, 5, 9, None]),
        st.sampled_from(["+", "+", "-", "-", ".", None]),
    )
    rows = draw(st.lists(row, max_size=14)) * draw(st.sampled_from(copies))
    frame = pl.DataFrame(rows, SCHEMA, orient="row")
    return frame.with_columns(
        end=pl.col("start").fill_null(0) + pl.col("end"), id=pl.int_range(pl.len())
    )


right_tables = tables(copies=(1, 1, 30))
relation_lists = st.one_of(
    st.sampled_from(SYMBOLS).map(lambda symbol: [symbol]),
    st.just(INTERSECTS),
    st.lists(st.sampled_from(SYMBOLS), min_size=1),
)
