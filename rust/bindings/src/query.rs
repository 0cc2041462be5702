//! The queries, as Python calls them.

use allen_core::{
    Clustering, Context, Direction, Domain, Error, Nearest, Order, Overlap, Pairs, Relations,
    Right, Side, Source,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrow::Column;
use crate::keys::Dictionary;
use crate::run::{run, run_briefly};
use crate::table::Table;

/// Looking at this many pairs takes a fraction of a second.
const BRIEF_PAIRS: usize = 1 << 23;

#[pyclass(frozen)]
pub struct Index {
    rows: usize,
    index: allen_core::Index,
    dictionary: Dictionary,
    oriented: bool,
}

#[pymethods]
impl Index {
    /// Unless `complete`, trees are built when a query first needs them.
    #[new]
    fn new(py: Python<'_>, table: &Table, complete: bool, threads: usize) -> PyResult<Self> {
        let (dictionary, oriented) = (table.dictionary(), table.is_oriented());
        let index = run(py, threads, |context| {
            let index =
                allen_core::Index::new(context, &table.source(Side::Right, &dictionary, oriented))?;
            if complete {
                index.complete(context)?;
            }
            Ok(index)
        })?;
        Ok(Index { rows: table.rows(), index, dictionary, oriented })
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.index.bytes() + self.dictionary.bytes()
    }
}

#[derive(FromPyObject)]
enum Other<'py> {
    Index(Bound<'py, Index>),
    Table(Bound<'py, Table>),
}

/// Lengths are whole numbers, or the bits of floats.
#[pyclass(frozen)]
pub struct Query {
    query: allen_core::Query,
    threads: usize,
}

#[pymethods]
impl Query {
    #[new]
    fn new(
        relations: u16,
        floats: bool,
        max_distance: Option<u64>,
        overlap: Option<(u64, f64, f64)>,
        threads: usize,
    ) -> Self {
        let query = allen_core::Query {
            domain: if floats { Domain::Float } else { Domain::Integer },
            max_distance,
            overlap: overlap.map(|(length, left_fraction, right_fraction)| Overlap {
                length,
                left_fraction,
                right_fraction,
            }),
            ..allen_core::Query::new(Relations::from_bits(relations))
        };
        Query { query, threads }
    }

    /// With `keep_left`, a left row without a match is paired with null.
    fn pairs(
        &self,
        py: Python<'_>,
        left: &Table,
        right: Other,
        order: &str,
        keep_left: bool,
        limit: u64,
    ) -> PyResult<(Column, Column)> {
        let order = match order {
            "none" if !keep_left => Order::Any,
            "none" | "left" => Order::Left,
            "left_right" => Order::LeftRight,
            _ => return Err(PyValueError::new_err(format!("unknown order {order:?}"))),
        };
        self.run(py, left, right, |context, left, right, query| {
            export(
                context,
                allen_core::pairs(context, left, right, query, order, limit)?,
                keep_left.then_some(left),
            )
        })
    }

    /// `wanted` is k, the direction, whether to keep all ties, and whether intersecting rows count.
    fn nearest(
        &self,
        py: Python<'_>,
        left: &Table,
        right: Other,
        wanted: (usize, String, bool, bool),
        limit: u64,
    ) -> PyResult<(Column, Column)> {
        let (k, direction, all_ties, intersecting) = wanted;
        let direction = match direction.as_str() {
            "both" => Direction::Both,
            "before" => Direction::Before,
            "after" => Direction::After,
            _ => return Err(PyValueError::new_err(format!("unknown direction {direction:?}"))),
        };
        let wanted = Nearest { k, direction, all_ties, intersecting };
        self.run(py, left, right, |context, left, right, query| {
            export(
                context,
                allen_core::nearest(context, left, right, query, &wanted, limit)?,
                Some(left),
            )
        })
    }

    fn counts(&self, py: Python<'_>, left: &Table, right: Other) -> PyResult<Column> {
        self.run(py, left, right, allen_core::counts).map(Column::counts)
    }

    fn profile(&self, py: Python<'_>, left: &Table, right: Other) -> PyResult<[u64; 13]> {
        self.run(py, left, right, allen_core::profile)
    }

    /// Each cluster's rows for its key, start and end; and, if `numbered`, each row's cluster.
    fn clusters(
        &self,
        py: Python<'_>,
        table: &Table,
        needs_length: bool,
        numbered: bool,
    ) -> PyResult<[Column; 4]> {
        let (domain, max_distance) = (self.query.domain, self.query.max_distance.unwrap_or(0));
        let wanted = Clustering { domain, max_distance, needs_length, numbered };
        run(py, self.threads, |context| {
            let dictionary = table.dictionary();
            let rows = table.source(Side::Left, &dictionary, false);
            let found = allen_core::clusters(context, &rows, &wanted)?;
            Ok([
                Column::rows(found.key_rows),
                Column::rows(found.start_rows),
                Column::rows(found.end_rows),
                Column::optional_rows(found.numbers),
            ])
        })
    }
}

impl Query {
    fn run<R: Send>(
        &self,
        py: Python<'_>,
        left: &Table,
        right: Other,
        work: impl FnOnce(&Context, &dyn Source, Right, &allen_core::Query) -> Result<R, Error> + Send,
    ) -> PyResult<R> {
        let is_brief = matches!(&right, Other::Index(index) if index.get().rows.saturating_mul(left.rows()) <= BRIEF_PAIRS);
        let (fresh, rows);
        let (right, dictionary, oriented) = match &right {
            Other::Index(index) => {
                let index = index.get();
                (Right::Indexed(&index.index), &index.dictionary, index.oriented)
            }
            Other::Table(table) => {
                let table = table.get();
                fresh = table.dictionary();
                rows = table.source(Side::Right, &fresh, table.is_oriented());
                (Right::Rows(&rows), &fresh, table.is_oriented())
            }
        };
        let query = allen_core::Query { oriented, ..self.query };
        let left = left.source(Side::Left, dictionary, oriented);
        let work = |context: &Context| work(context, &left, right, &query);
        if is_brief { run_briefly(py, self.threads, work) } else { run(py, self.threads, work) }
    }
}

fn export(
    context: &Context,
    pairs: Pairs,
    keep_all_of: Option<&dyn Source>,
) -> Result<(Column, Column), Error> {
    let Some(left) = keep_all_of else {
        return Ok((Column::rows(pairs.left), Column::rows(pairs.right)));
    };
    let pairs = pairs.with_unmatched_left(context, left.rows())?;
    Ok((Column::rows(pairs.left), Column::optional_rows(pairs.right)))
}
