//! Writing: records as lines, BGZF, and the tabix index.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use allen_formats::{Changes, index};
use arrow_array::StringViewArray;
use arrow_array::cast::AsArray;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::text::Text;
use super::{detached, layout};
use crate::arrow::Chunks;

const BED_SPAN: [usize; 3] = [0, 1, 2];

#[pyclass(frozen)]
pub struct BgzfWriter(Mutex<Option<allen_formats::BgzfWriter>>);

#[pymethods]
impl BgzfWriter {
    #[new]
    fn new(path: PathBuf, threads: usize) -> PyResult<Self> {
        let writer = allen_formats::BgzfWriter::new(File::create(path)?, threads);
        Ok(BgzfWriter(Mutex::new(Some(writer))))
    }

    fn write(&self, py: Python<'_>, text: &[u8]) -> PyResult<()> {
        let written = detached(py, || {
            let mut writer = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            Ok(writer.as_mut().map(|writer| writer.write(text)).transpose()?)
        });
        written?.ok_or_else(|| PyValueError::new_err("the file is closed"))
    }

    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        detached(py, || {
            let writer = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
            Ok(writer.map_or(Ok(()), allen_formats::BgzfWriter::finish)?)
        })
    }
}

fn texts(column: &Bound<'_, PyAny>) -> PyResult<StringViewArray> {
    let found = match Chunks::import(column)?.arrays() {
        [array] => array.as_string_view_opt().cloned(),
        _ => None,
    };
    found.ok_or_else(|| PyTypeError::new_err("expected text in one chunk"))
}

fn each_as_texts<K>(columns: Vec<(K, Bound<'_, PyAny>)>) -> PyResult<Vec<(K, StringViewArray)>> {
    columns.into_iter().map(|(key, column)| Ok((key, texts(&column)?))).collect()
}

#[pyfunction]
pub fn rewrite<'py>(
    records: &Bound<'py, PyAny>,
    dialect: &str,
    fields: Vec<(usize, Bound<'py, PyAny>)>,
    entries: Vec<(String, Bound<'py, PyAny>)>,
) -> PyResult<Text> {
    let (py, records) = (records.py(), texts(records)?);
    let (fields, entries) = (each_as_texts(fields)?, each_as_texts(entries)?);
    let changes = Changes {
        dialect: layout::dialect(dialect, BED_SPAN)?,
        gtf: dialect == "gtf",
        fields: fields.iter().map(|(at, column)| (*at, column)).collect(),
        entries: entries.iter().map(|(key, column)| (key.as_str(), column)).collect(),
    };
    detached(py, || allen_formats::rewrite(&records, &changes)).map(Text::from)
}

#[pyfunction]
pub fn write_index(py: Python<'_>, data: PathBuf, dialect: &str, output: PathBuf) -> PyResult<()> {
    let dialect = layout::dialect(dialect, BED_SPAN)?;
    let mut builder = index::Builder::new(BufReader::new(File::open(data)?), dialect);
    while detached(py, || builder.step())? {
        py.check_signals()?;
    }
    detached(py, || builder.write(File::create(output)?))
}
