//! Creates working files and directories in bulk. Python has chosen and checked each path.

use std::ffi::OsStr;
use std::fs::{Metadata, OpenOptions};
use std::io::{ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::error::{Error, Result};
use crate::object::ObjectType;
use crate::reading::read_each;
use crate::stopping::pace;
use crate::threads::map_on_threads;
use crate::to_python;

/// Creating a file takes about as long as this many bytes of other work.
const WORK_PER_FILE: usize = 128 << 10;

/// The stat data of an index entry. `gitnet/worktree/index.py` has the layout.
pub type Stat = [u8; 36];

pub fn stat_of(status: &Metadata) -> Stat {
    let size = match status.size() as u32 {
        0 if status.size() > 0 => 1 << 31,
        size => size,
    };
    let times = [status.ctime(), status.ctime_nsec(), status.mtime(), status.mtime_nsec()];
    let rest = [status.dev() as u32, status.ino() as u32, status.uid(), status.gid(), size];
    let mut stat = [0; 36];
    let fields = times.into_iter().map(|time| time as u32).chain(rest);
    for (place, field) in stat.as_chunks_mut().0.iter_mut().zip(fields) {
        *place = field.to_be_bytes();
    }
    stat
}

pub fn below(root: &[u8], path: &[u8]) -> PathBuf {
    OsStr::from_bytes(&[root, path].concat()).into()
}

pub fn os_error(error: &std::io::Error, path: &Path) -> PyErr {
    let text = error.to_string();
    let cause = text.split(" (os error").next().unwrap_or_default().to_owned();
    PyOSError::new_err((error.raw_os_error(), cause, path.as_os_str().to_owned()))
}

#[pyfunction]
pub fn create_files<'py>(
    path: PathBuf,
    id_size: usize,
    limits: Bound<'py, PyAny>,
    find: Py<PyAny>,
    root: &[u8],
    files: Vec<(u64, PyBackedBytes, u32)>,
) -> PyResult<Vec<Option<Bound<'py, PyBytes>>>> {
    let (py, bounds) = (limits.py(), limits.extract()?);
    let offsets: Vec<_> = files.iter().map(|file| file.0).collect();
    let created = py.detach(|| {
        read_each(&path, id_size, bounds, &find, &offsets, |number, object| {
            let (offset, name, permissions) = &files[number];
            if object.object_type != ObjectType::Blob {
                return Err(Error::InvalidEntry("it is no blob, where one belongs").at(*offset));
            }
            pace(WORK_PER_FILE)?;
            create(&below(root, name), *permissions, &object.data)
        })
    });
    let created = created.map_err(|error| to_python(error, &limits))?;
    Ok(created.iter().map(|stat| stat.map(|stat| PyBytes::new(py, &stat))).collect())
}

fn create(path: &Path, permissions: u32, content: &[u8]) -> Result<Option<Stat>> {
    let opened = OpenOptions::new().write(true).create_new(true).mode(permissions).open(path);
    match opened.and_then(|mut file| file.write_all(content).and_then(|()| file.metadata())) {
        Ok(status) => Ok(Some(stat_of(&status))),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(None),
        Err(error) => Err(Error::Python(os_error(&error, path))),
    }
}

#[pyfunction]
pub fn create_directories(
    py: Python,
    root: &[u8],
    paths: Vec<PyBackedBytes>,
    threads: usize,
) -> Vec<bool> {
    let create = |path: &PyBackedBytes| std::fs::create_dir(below(root, path)).is_ok();
    py.detach(|| map_on_threads(&paths, threads, create))
}
