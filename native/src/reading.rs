//! Reads many objects of a finished pack, and reports the work to `gitnet.pack.expansion`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::{Error, Limits, Result};
use crate::object::{Id, Object};
use crate::reader::Reader;
use crate::{stopping, to_python};

/// Calls `take` with the number and the object of each offset. Call it without the GIL.
pub fn read_each<T>(
    path: &Path,
    id_size: usize,
    limits: Limits,
    find: &Py<PyAny>,
    offsets: &[u64],
    mut take: impl FnMut(usize, Arc<Object>) -> Result<T>,
) -> Result<Vec<T>> {
    let find =
        |id: &Id| Python::attach(|py| find.call1(py, (&id[..id_size],)).ok()?.extract(py).ok());
    let spend = |work: usize| {
        let report = |py: Python| {
            py.import("gitnet.pack.expansion")?
                .call_method1("spend", (work, path.as_os_str()))
                .map(drop)
        };
        Python::attach(report).map_err(Error::Python)
    };
    let mut reader = Reader::open(path, id_size, limits)?;
    let mut results = Vec::with_capacity(offsets.len());
    for (number, &offset) in offsets.iter().enumerate() {
        results.push(take(number, reader.read(offset, &find)?)?);
        if reader.work > stopping::INTERVAL {
            spend(std::mem::take(&mut reader.work))?;
        }
    }
    spend(reader.work).map(|()| results)
}

#[pyfunction]
pub fn read_many<'py>(
    path: PathBuf,
    id_size: usize,
    limits: Bound<'py, PyAny>,
    find: Py<PyAny>,
    offsets: Vec<u64>,
) -> PyResult<Vec<(u8, Bound<'py, PyBytes>)>> {
    let (py, bounds) = (limits.py(), limits.extract()?);
    let objects =
        py.detach(|| read_each(&path, id_size, bounds, &find, &offsets, |_, object| Ok(object)));
    let objects = objects.map_err(|error| to_python(error, &limits))?;
    Ok(objects
        .iter()
        .map(|object| (object.object_type as u8, PyBytes::new(py, &object.data)))
        .collect())
}
