//! Lists and stats a working tree on several threads, to find what Python has to look at.

use std::fs::Metadata;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;

use foldhash::{HashMap, HashSet};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyTuple};

use crate::error::{Error, Result};
use crate::files::{Stat, below, os_error, stat_of};
use crate::stopping::pace;
use crate::threads::map_on_threads;

const DIRECTORIES_AT_ONCE: usize = 1024;
const WORK_PER_PATH: usize = 512;

/// What an index entry says of its file.
struct Tracked {
    path: PyBackedBytes,
    mode: u32,
    stat: Stat,
    has_flags: bool,
}

impl Tracked {
    fn from_entry(entry: &Bound<PyTuple>) -> PyResult<Self> {
        let stat = entry.get_borrowed_item(3)?;
        Ok(Self {
            path: entry.get_borrowed_item(0)?.extract()?,
            mode: entry.get_borrowed_item(1)?.extract()?,
            stat: stat.extract::<&[u8]>()?.try_into()?,
            has_flags: entry.get_borrowed_item(5)?.extract::<u32>()? != 0,
        })
    }

    /// Whether mode, times, inode and size are as recorded, and the file is older than the index.
    fn is_same(&self, status: &Metadata, index_mtime_ns: i128) -> bool {
        let mode = match status.mode() & 0o170000 {
            0o100000 if status.mode() & 0o100 != 0 => 0o100755,
            0o100000 => 0o100644,
            0o120000 => 0o120000,
            _ => return false,
        };
        let mtime_ns = i128::from(status.mtime()) * 1_000_000_000 + i128::from(status.mtime_nsec());
        let stat = stat_of(status);
        !self.has_flags
            && mode == self.mode
            && status.size() > 0
            && mtime_ns < index_mtime_ns
            && [0..16, 20..24, 32..36].into_iter().all(|at| stat[at.clone()] == self.stat[at])
    }
}

/// What was found in one directory. `seen` has numbers of entries.
#[derive(Default)]
struct Found {
    seen: Vec<usize>,
    others: Vec<Vec<u8>>,
    directories: Vec<Vec<u8>>,
}

struct Scanner<'a> {
    root: &'a [u8],
    tracked: &'a [Tracked],
    numbers: HashMap<&'a [u8], usize>,
    directories: HashSet<&'a [u8]>,
    index_mtime_ns: i128,
}

impl Scanner<'_> {
    fn list(&self, prefix: &[u8]) -> std::io::Result<Found> {
        let (mut found, mut path) = (Found::default(), prefix.to_vec());
        for item in std::fs::read_dir(below(self.root, prefix))? {
            let item = item?;
            path.truncate(prefix.len());
            path.extend_from_slice(item.file_name().as_bytes());
            if &path[prefix.len()..] == b".git" {
                continue;
            }
            if let Some(&number) = self.numbers.get(&path[..]) {
                match item.metadata() {
                    Err(error) if error.kind() == ErrorKind::NotFound => continue,
                    Ok(status) if self.tracked[number].is_same(&status, self.index_mtime_ns) => {}
                    _ => found.others.push(path.clone()),
                }
                found.seen.push(number);
            } else if self.directories.contains(&path[..]) && item.file_type()?.is_dir() {
                found.directories.push([&path[..], b"/"].concat());
            } else {
                found.others.push(path.clone());
            }
        }
        Ok(found)
    }

    /// Returns the paths to look at, and for each entry whether something is at its path.
    fn walk(&self, threads: usize) -> Result<(Vec<Vec<u8>>, Vec<bool>)> {
        let (mut others, mut is_seen) = (Vec::new(), vec![false; self.tracked.len()]);
        let mut pending = vec![Vec::new()];
        while !pending.is_empty() {
            let part = pending.split_off(pending.len().saturating_sub(DIRECTORIES_AT_ONCE));
            let listed = map_on_threads(&part, threads, |prefix| self.list(prefix));
            for (prefix, found) in part.iter().zip(listed) {
                let failed = |error| Error::Python(os_error(&error, &below(self.root, prefix)));
                let found = found.map_err(failed)?;
                pace(WORK_PER_PATH * (found.seen.len() + found.others.len()))?;
                found.seen.iter().for_each(|&number| is_seen[number] = true);
                others.extend(found.others);
                pending.extend(found.directories);
            }
        }
        Ok((others, is_seen))
    }
}

/// The paths that need a closer look, and those of the entries that are missing.
type Differences<'py> = (Vec<Vec<u8>>, Vec<Bound<'py, PyBytes>>);

#[pyfunction]
pub fn find_differences<'py>(
    py: Python<'py>,
    root: &[u8],
    entries: Vec<Bound<'py, PyTuple>>,
    directories: Vec<PyBackedBytes>,
    index_mtime_ns: i128,
    threads: usize,
) -> PyResult<Differences<'py>> {
    let tracked = entries.iter().map(Tracked::from_entry).collect::<PyResult<Vec<_>>>()?;
    let walked = py.detach(|| {
        let numbers = tracked.iter().map(|entry| &entry.path[..]).zip(0..).collect();
        let directories = directories.iter().map(|path| &path[..]).collect();
        Scanner { root, tracked: &tracked, numbers, directories, index_mtime_ns }.walk(threads)
    });
    let (others, is_seen) = walked.map_err(|error| crate::to_python(error, py.None().bind(py)))?;
    let missing = tracked.iter().zip(is_seen).filter(|(_, is_seen)| !is_seen);
    Ok((others, missing.map(|(entry, _)| PyBytes::new(py, &entry.path)).collect()))
}
