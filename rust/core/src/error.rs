//! What can go wrong in a join.

use std::fmt;

use crate::MAX_ROWS;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// [`crate::Context::cancel`] was called.
    Cancelled,
    /// The first row whose start lies after its end.
    Inverted { side: Side, row: usize },
    /// The first row with an endpoint that does not fit a signed 64-bit integer.
    Overflow { side: Side, row: usize },
    /// A table has more than [`MAX_ROWS`] rows.
    TooManyRows { side: Side, rows: usize },
    /// The result has more pairs than the caller allowed.
    TooManyPairs { pairs: u64 },
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Side::Left => "left",
            Side::Right => "right",
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Cancelled => write!(f, "the call was cancelled"),
            Error::Inverted { side, row } => write!(f, "{side} row {row} starts after its end"),
            Error::Overflow { side, row } => write!(f, "{side} row {row} does not fit 64 bits"),
            Error::TooManyRows { side, rows } => {
                write!(f, "the {side} table has {rows} rows, and the limit is {MAX_ROWS}")
            }
            Error::TooManyPairs { pairs } => write!(f, "{pairs} pairs are more than allowed"),
        }
    }
}

impl std::error::Error for Error {}
