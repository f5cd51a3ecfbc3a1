//! The part of the engine's interface that makes packs to send: the walk, entries and deltas.

use std::path::PathBuf;
use std::sync::Mutex;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};

use crate::entry::{EntryType, parse_header};
use crate::error::{Error, Result};
use crate::links::{commit_links, commit_time};
use crate::object::{Id, ObjectType, id_from};
use crate::packs::Packs;
use crate::walk::Walk;
use crate::{delta_encoder, sizes, to_python};

type RawCommit<'py> = (u64, Bound<'py, PyBytes>, Bound<'py, PyTuple>);

#[pyclass(frozen)]
pub struct ObjectWalk {
    walk: Mutex<Walk>,
    limits: Py<PyAny>,
    read_tree: Py<PyAny>,
}

impl ObjectWalk {
    /// Never waits for the lock: its holder may be waiting for the GIL.
    fn with<T>(&self, work: impl FnOnce(&mut Walk) -> T) -> PyResult<T> {
        let walk = self.walk.try_lock();
        walk.map(|mut walk| work(&mut walk))
            .map_err(|_| PyValueError::new_err("the walk is in use"))
    }

    fn without_gil<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Walk) -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| self.with(work))?.map_err(|error| to_python(error, self.limits.bind(py)))
    }
}

#[pymethods]
impl ObjectWalk {
    fn type_of(&self, py: Python, raw_id: &[u8]) -> PyResult<Option<u8>> {
        let found = self.without_gil(py, |walk| walk.packs.type_of(&id_from(raw_id)))?;
        Ok(found.map(|object_type| object_type as u8))
    }

    fn read(&self, py: Python, raw_id: &[u8]) -> PyResult<Option<(u8, Py<PyBytes>)>> {
        let found = self.without_gil(py, |walk| walk.packs.read(&id_from(raw_id)))?;
        Ok(found.map(|object| (object.object_type as u8, PyBytes::new(py, &object.data).unbind())))
    }

    fn read_commit<'py>(&self, py: Python<'py>, raw_id: &[u8]) -> PyResult<Option<RawCommit<'py>>> {
        let id_size = raw_id.len().min(size_of::<Id>());
        let found = self.without_gil(py, |walk| {
            let found = walk.packs.read(&id_from(raw_id))?;
            (found.filter(|object| object.object_type == ObjectType::Commit))
                .map(|commit| Ok((commit_time(&commit.data), commit_links(&commit.data, id_size)?)))
                .transpose()
        })?;
        let Some((time, (tree, parents))) = found else { return Ok(None) };
        let parents = PyTuple::new(py, parents.iter().map(|id| &id[..id_size]))?;
        Ok(Some((time, PyBytes::new(py, &tree[..id_size]), parents)))
    }

    fn add(&self, raw_id: &[u8], type_number: usize, earlier: Option<&[u8]>) -> PyResult<()> {
        let object_type = ObjectType::ALL.get(type_number.wrapping_sub(1));
        let &object_type = object_type.ok_or_else(|| PyValueError::new_err("no such type"))?;
        self.with(|walk| walk.add(id_from(raw_id), object_type, earlier.map(id_from)))
    }

    fn advance(&self, py: Python) -> PyResult<bool> {
        let read_tree = |raw_id: &[u8]| {
            Python::attach(|py| self.read_tree.call1(py, (raw_id,))?.extract(py))
                .map_err(Error::Python)
        };
        self.without_gil(py, |walk| walk.advance(&read_tree))
    }

    fn __len__(&self) -> PyResult<usize> {
        self.with(|walk| walk.objects.len())
    }

    fn number_of(&self, raw_id: &[u8]) -> PyResult<Option<u32>> {
        self.with(|walk| walk.numbers.get(&id_from(raw_id)).copied())
    }

    fn columns(&self, py: Python) -> PyResult<(Vec<u8>, Vec<u8>, Vec<u8>)> {
        self.without_gil(py, |walk| {
            let (mut ids, mut types, mut earlier) = (Vec::new(), Vec::new(), Vec::new());
            for listed in &walk.objects {
                ids.extend_from_slice(&listed.id[..walk.id_size]);
                types.push(listed.object_type as u8);
                earlier.extend(cell(listed.earlier));
            }
            Ok((ids, types, earlier))
        })
    }

    fn locate(&self, py: Python, start: usize, stop: usize) -> PyResult<(Vec<u8>, Vec<u8>)> {
        self.without_gil(py, |walk| {
            let (mut packs, mut rows) = (Vec::new(), Vec::new());
            for listed in walk.objects.iter().take(stop).skip(start) {
                let found = walk.packs.find(&listed.id)?;
                packs.extend(cell(found.map(|(pack, _, _)| pack as u32)));
                rows.extend(cell(found.map(|(_, row, _)| row)));
            }
            Ok((packs, rows))
        })
    }

    fn close(&self, py: Python) -> PyResult<()> {
        py.detach(|| self.with(|walk| walk.packs.close()))
    }
}

/// One number of a column, where all bits set make -1.
fn cell(number: Option<u32>) -> [u8; 4] {
    number.unwrap_or(u32::MAX).to_ne_bytes()
}

#[pyfunction]
pub fn open_walk(
    packs: Vec<(PathBuf, Bound<PyAny>)>,
    id_size: usize,
    limits: Bound<PyAny>,
    read_tree: Py<PyAny>,
) -> PyResult<ObjectWalk> {
    let paths =
        packs.into_iter().map(|(pack, index)| Ok((pack, index.getattr("path")?.extract()?)));
    let packs = Packs::new(paths.collect::<PyResult<_>>()?, id_size, limits.extract()?);
    let walk = Mutex::new(Walk::new(packs, id_size));
    Ok(ObjectWalk { walk, limits: limits.unbind(), read_tree })
}

#[pyfunction]
pub fn read_sizes(
    path: PathBuf,
    id_size: usize,
    limits: Bound<PyAny>,
    offsets: Vec<u64>,
) -> PyResult<Vec<u64>> {
    let sizes = limits.py().detach(|| sizes::read_sizes(&path, id_size, &offsets));
    sizes.map_err(|error| to_python(error, &limits))
}

/// The delta base of a scanned entry.
#[derive(IntoPyObject)]
pub enum Base {
    Position(usize),
    Id(Vec<u8>),
}

type ScannedEntry<'a> = (&'a [u8], u32, u8, u64, usize, Option<Base>, u64);

/// Keeps the GIL: most of the work is making the Python objects.
#[pyfunction]
pub fn scan_entries<'a>(
    data: &'a [u8],
    starts: &[u8],
    first: usize,
    stop: usize,
    id_size: usize,
) -> PyResult<Vec<ScannedEntry<'a>>> {
    let starts = starts.as_chunks().0;
    if stop >= starts.len() {
        return Err(PyValueError::new_err("the pack has fewer entries"));
    }
    let start = |position: usize| u64::from_ne_bytes(starts[position]);
    let place =
        |position| start(position).saturating_sub(start(first)).min(data.len() as u64) as usize;
    let scan = |position: usize| -> Result<ScannedEntry<'a>> {
        let entry = data.get(place(position)..place(position + 1)).unwrap_or_default();
        let header = parse_header(entry, start(position), id_size)?;
        let header = header.ok_or(Error::InvalidEntry("it is cut short"))?;
        let (type_number, base, distance) = match header.entry_type {
            EntryType::Whole(object_type) => (object_type as u8, None, 0),
            EntryType::OffsetDelta(offset) => {
                let base = starts[..position]
                    .binary_search_by_key(&offset, |&start| u64::from_ne_bytes(start))
                    .map_err(|_| Error::InvalidEntry("its delta base is not an entry"))?;
                (6, Some(Base::Position(base)), start(position) - offset)
            }
            EntryType::RefDelta(id) => (7, Some(Base::Id(id[..id_size].to_vec())), 0),
        };
        Ok((entry, crc32fast::hash(entry), type_number, header.size, header.length, base, distance))
    };
    let entries = (first..stop).map(|at| scan(at).map_err(|error| error.at(start(at))));
    // No limit is checked here, so none needs naming.
    let no_limits = |error| Python::attach(|py| to_python(error, py.None().bind(py)));
    entries.collect::<Result<_>>().map_err(no_limits)
}

#[pyfunction]
pub fn make_delta(py: Python, base: &[u8], target: &[u8], max_size: usize) -> Option<Vec<u8>> {
    py.detach(|| delta_encoder::make_delta(base, target, max_size))
}
