//! Reading: a scan, its batches, and the stretches of a file that it may be limited to.

use std::sync::{Mutex, MutexGuard, PoisonError};

use allen_formats::{Layout, Pace, index};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::layout::{GivenLayout, Spans, Wanted, regions};
use super::{detached, source};

type Stretches = Vec<(u64, u64)>;

/// An iterator of `Batches`. Each step is short, so Ctrl-C is answered between two.
#[pyclass(frozen)]
pub struct Scan(Mutex<allen_formats::Scan>);

impl Scan {
    fn locked(&self) -> MutexGuard<'_, allen_formats::Scan> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

#[pymethods]
impl Scan {
    #[new]
    #[pyo3(signature = (source, layout, columns, pace, spans=None, stretches=None, census=false))]
    fn new(
        source: &Bound<'_, PyAny>,
        layout: GivenLayout,
        columns: Vec<Wanted>,
        pace: (usize, usize, usize),
        spans: Option<Spans>,
        stretches: Option<Stretches>,
        census: bool,
    ) -> PyResult<Self> {
        let layout = Layout { census, regions: spans.map(regions), ..layout.reading(columns)? };
        let pace = Pace { threads: pace.0, first_bytes: pace.1, round_bytes: pace.2 };
        let stretches = stretches.map(|all| all.into_iter().map(|(from, to)| from..to).collect());
        let bytes = source::open(source)?;
        let scan =
            detached(source.py(), || allen_formats::Scan::new(bytes, layout, stretches, pace));
        Ok(Scan(Mutex::new(scan?)))
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Batches>> {
        loop {
            py.check_signals()?;
            match detached(py, || self.locked().next_round())? {
                Some(batches) if batches.is_empty() => {}
                batches => return Ok(batches.map(Batches)),
            }
        }
    }

    fn other_keys(&self) -> Vec<(String, bool)> {
        let scan = self.locked();
        scan.seen().ordered_keys().into_iter().map(|(key, valued)| (text(key), valued)).collect()
    }

    fn chroms(&self) -> Vec<String> {
        self.locked().seen().chroms.iter().map(|chrom| text(chrom)).collect()
    }
}

/// At least one batch, which `polars.DataFrame` takes over as it is.
#[pyclass(frozen)]
pub struct Batches(Vec<RecordBatch>);

#[pymethods]
impl Batches {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches =
            RecordBatchIterator::new(self.0.clone().into_iter().map(Ok), self.0[0].schema());
        let stream = FFI_ArrowArrayStream::new(Box::new(batches));
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}

#[pyfunction]
pub fn look_up(
    index: &Bound<'_, PyAny>,
    data: &Bound<'_, PyAny>,
    layout: GivenLayout,
    spans: Spans,
    from_start: bool,
    threads: usize,
) -> PyResult<(Stretches, Vec<String>)> {
    let (py, dialect) = (index.py(), layout.dialect()?);
    let (index, mut data) = (source::open(index)?, source::open(data)?);
    let found = detached(py, || {
        index::lookup(index, &mut *data, dialect, &regions(spans), from_start, threads)
    })?;
    Ok((found.stretches.into_iter().map(|each| (each.start, each.end)).collect(), found.chroms))
}

#[pyfunction]
pub fn cuts(data: &Bound<'_, PyAny>, count: u64) -> PyResult<Vec<u64>> {
    let mut source = source::open(data)?;
    detached(data.py(), || allen_formats::cuts(&mut *source, count))
}

#[pyfunction]
pub fn line_starts(data: &Bound<'_, PyAny>, places: Vec<u64>) -> PyResult<Vec<Option<u64>>> {
    let mut source = source::open(data)?;
    detached(data.py(), || allen_formats::line_starts(&mut *source, &places))
}
