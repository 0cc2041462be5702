//! Bytes from a path, from memory, or from a Python file object.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;

use allen_formats::Source;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::text::Text;

pub fn open(source: &Bound<'_, PyAny>) -> PyResult<Box<dyn Source>> {
    Ok(if let Ok(text) = source.cast::<Text>() {
        Box::new(Cursor::new(text.get().clone()))
    } else if source.is_instance_of::<PyBytes>() {
        Box::new(Cursor::new(source.extract::<PyBackedBytes>()?))
    } else if source.hasattr("read")? {
        Box::new(FileObject(source.clone().unbind()))
    } else {
        Box::new(File::open(source.extract::<PathBuf>()?)?)
    })
}

/// Its exceptions travel inside `io::Error`, and come out again as they were.
struct FileObject(Py<PyAny>);

impl FileObject {
    fn call<R>(&self, work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<R>) -> io::Result<R> {
        let outcome = Python::try_attach(|py| work(self.0.bind(py)));
        outcome
            .ok_or_else(|| io::Error::other("Python is shutting down"))?
            .map_err(io::Error::other)
    }
}

impl Read for FileObject {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes: PyBackedBytes =
            self.call(|file| Ok(file.call_method1("read", (buffer.len(),))?.extract()?))?;
        let room = buffer.get_mut(..bytes.len());
        room.ok_or_else(|| io::Error::other("read gave more than was asked"))?
            .copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

impl Seek for FileObject {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let arguments = match to {
            SeekFrom::Start(offset) => (offset as i64, 0),
            SeekFrom::Current(offset) => (offset, 1),
            SeekFrom::End(offset) => (offset, 2),
        };
        self.call(|file| {
            file.call_method1("seek", arguments)?;
            file.call_method0("tell")?.extract()
        })
    }
}
