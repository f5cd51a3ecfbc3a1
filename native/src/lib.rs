//! The native pack engine. `gitnet/pack/engine.py` documents the interface that this exports.
//!
//! ```text
//! pack file -> stream -> parser -> indexer -> resolvers -> table -> idx
//!              inflate   entries   order of   deltas, ids  one row for each entry
//!                                  deltas     and links
//! ```
//!
//! `reader` gives random access, for delta bases and for `read_many`. `sending` exports what a
//! push needs: `walk` over `packs` and their `idx`, `sizes` and `delta_encoder`. `files` writes
//! a checkout, and `index` and `scan` serve a status.

mod delta;
mod delta_encoder;
mod entry;
mod error;
#[cfg(unix)]
mod files;
mod idx;
#[cfg(unix)]
mod index;
mod indexer;
mod links;
mod object;
mod packs;
mod parser;
mod reader;
mod reading;
mod resolvers;
#[cfg(unix)]
mod scan;
mod sending;
mod sizes;
mod stopping;
mod stream;
mod table;
#[cfg(unix)]
mod threads;
mod walk;

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::MutexExt;

use crate::error::Error;
use crate::object::id_from;

pyo3::import_exception!(gitnet.errors, CorruptData);

fn to_python(error: Error, limits: &Bound<PyAny>) -> PyErr {
    match error {
        Error::InvalidEntry(cause) => CorruptData::new_err(cause),
        Error::InvalidPack(message) => CorruptData::new_err(message),
        Error::LimitExceeded(name) => (limits.py().import("gitnet.limits"))
            .and_then(|module| module.call_method1("limit_exceeded", (limits, name)))
            .map_or_else(|error| error, PyErr::from_value),
        Error::Python(error) => error,
        Error::Io(error) if error.kind() == std::io::ErrorKind::OutOfMemory => {
            PyMemoryError::new_err(())
        }
        Error::Io(error) => PyOSError::new_err((error.raw_os_error(), error.to_string())),
    }
}

#[pyclass(frozen)]
struct Indexer {
    open: Mutex<Option<indexer::Indexer>>,
    id_size: usize,
    limits: Py<PyAny>,
}

impl Indexer {
    fn with<T>(&self, work: impl FnOnce(&mut indexer::Indexer) -> T) -> PyResult<T> {
        // The holder of the lock takes the GIL at checkpoints, so do not wait with the GIL held.
        let locked =
            self.open.try_lock().or_else(|_| Python::attach(|py| self.open.lock_py_attached(py)));
        let done = locked.ok().and_then(|mut open| open.as_mut().map(work));
        done.ok_or_else(|| PyValueError::new_err("the indexer is closed"))
    }
}

#[pymethods]
impl Indexer {
    #[getter]
    fn position(&self) -> PyResult<u64> {
        self.with(|indexer| indexer.parser.position)
    }

    #[getter]
    fn count(&self) -> PyResult<usize> {
        self.with(|indexer| indexer.table.rows.len())
    }

    #[getter]
    fn resolved(&self) -> PyResult<usize> {
        self.with(|indexer| indexer.resolved)
    }

    #[getter]
    fn expanded(&self) -> PyResult<u64> {
        self.with(|indexer| indexer.expanded)
    }

    fn advance(
        &self,
        py: Python,
        end: u64,
        count: usize,
        cache_bytes: usize,
        threads: usize,
    ) -> PyResult<bool> {
        let work = |indexer: &mut indexer::Indexer| {
            indexer.reader.cache.capacity = cache_bytes;
            indexer.advance(end, count, threads)
        };
        py.detach(|| self.with(work))?.map_err(|error| to_python(error, self.limits.bind(py)))
    }

    fn drop_partial_entry(&self) -> PyResult<()> {
        self.with(|indexer| {
            indexer.parser.drop_partial_entry();
            indexer.reader.discard_read_ahead();
        })
    }

    fn mark_shallow(&self, commits: Vec<Vec<u8>>) -> PyResult<()> {
        self.with(|indexer| indexer.shallow.extend(commits.iter().map(|raw| id_from(raw))))
    }

    fn __contains__(&self, raw_id: &[u8]) -> PyResult<bool> {
        self.with(|indexer| indexer.table.row_of(&id_from(raw_id)).is_some())
    }

    fn __len__(&self) -> PyResult<usize> {
        self.with(|indexer| indexer.table.row_by_id.len())
    }

    fn missing_bases(&self) -> PyResult<Vec<Vec<u8>>> {
        self.with(|indexer| {
            let mut waiting: Vec<_> = indexer.waiting_for_id.iter().collect();
            waiting.sort_unstable_by_key(|(_, rows)| rows.first());
            waiting.iter().map(|(id, _)| id[..self.id_size].to_vec()).collect()
        })
    }

    fn awaits(&self, raw_id: &[u8]) -> PyResult<bool> {
        self.with(|indexer| indexer.waiting_for_id.contains_key(&id_from(raw_id)))
    }

    fn absent(&self) -> PyResult<Vec<(Vec<u8>, u8)>> {
        self.with(|indexer| {
            let absent = indexer.table.absent.iter();
            absent
                .map(|(id, &object_type)| (id[..self.id_size].to_vec(), object_type as u8))
                .collect()
        })
    }

    fn idx_tables(&self, py: Python) -> PyResult<Vec<u8>> {
        py.detach(|| self.with(|indexer| indexer.table.idx_tables()))
    }

    fn close(&self, py: Python) {
        py.detach(|| drop(self.open.lock().map(|mut open| open.take())));
    }
}

#[pyfunction]
fn open_indexer(path: PathBuf, id_size: usize, limits: Bound<PyAny>) -> PyResult<Indexer> {
    let opened = indexer::Indexer::open(&path, id_size, limits.extract()?);
    let open = Mutex::new(Some(opened.map_err(|error| to_python(error, &limits))?));
    Ok(Indexer { open, id_size, limits: limits.unbind() })
}

#[pymodule]
fn _kernel(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("NAME", "native")?;
    module.add_function(wrap_pyfunction!(open_indexer, module)?)?;
    module.add_function(wrap_pyfunction!(sending::open_walk, module)?)?;
    module.add_function(wrap_pyfunction!(sending::read_sizes, module)?)?;
    module.add_function(wrap_pyfunction!(sending::scan_entries, module)?)?;
    module.add_function(wrap_pyfunction!(sending::make_delta, module)?)?;
    #[cfg(unix)]
    {
        module.add_function(wrap_pyfunction!(files::create_files, module)?)?;
        module.add_function(wrap_pyfunction!(files::create_directories, module)?)?;
        module.add_function(wrap_pyfunction!(scan::find_differences, module)?)?;
        module.add_function(wrap_pyfunction!(index::parse_index_entries, module)?)?;
    }
    module.add_function(wrap_pyfunction!(reading::read_many, module)?)
}
