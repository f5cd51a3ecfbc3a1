//! Parses the entries of an index file. `gitnet/worktree/index_file.py` has the format.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};

use crate::entry::parse_distance;

const ASSUME_UNCHANGED: u32 = 0x8000;
const EXTENDED: u32 = 0x4000;

/// One entry, but for its path.
struct Entry<'a> {
    stat: [&'a [u8]; 2],
    mode: u32,
    id: &'a [u8],
    stage: u32,
    flags: u32,
}

/// Takes an entry off `rest`. `path` goes in as that of the entry before, and comes out as its own.
fn take_entry<'a>(
    rest: &mut &'a [u8],
    version: u32,
    id_size: usize,
    path: &mut Vec<u8>,
) -> Option<Entry<'a>> {
    let number = |bytes: &[u8]| bytes.iter().fold(0, |sum, &byte| sum << 8 | u32::from(byte));
    let length_before = rest.len();
    let (fixed, id) = (rest.split_off(..40)?, rest.split_off(..id_size)?);
    let short_flags = number(rest.split_off(..2)?);
    let mut flags = short_flags & ASSUME_UNCHANGED;
    if short_flags & EXTENDED != 0 {
        flags |= number(rest.split_off(..2)?) << 16;
    }
    let mut kept = 0;
    if version == 4 {
        let (dropped, used) = parse_distance(rest).ok()??;
        kept = path.len().checked_sub(usize::try_from(dropped).ok()?)?;
        *rest = &rest[used..];
    }
    path.truncate(kept);
    path.extend_from_slice(rest.split_off(..rest.iter().position(|&byte| byte == 0)?)?);
    rest.split_off(..if version == 4 { 1 } else { 8 - (length_before - rest.len()) % 8 })?;
    let (stat, mode) = ([&fixed[..24], &fixed[28..]], number(&fixed[24..28]));
    Some(Entry { stat, mode, id, stage: short_flags >> 12 & 3, flags })
}

#[pyfunction]
pub fn parse_index_entries<'py>(
    body: Bound<'py, PyBytes>,
    version: u32,
    id_size: usize,
    position: usize,
    previous: &[u8],
    count: usize,
) -> PyResult<(Bound<'py, PyList>, usize)> {
    let (py, body) = (body.py(), body.as_bytes());
    let (mut rest, mut path) = (body.get(position..).unwrap_or_default(), previous.to_vec());
    let (rows, mut hex) = (PyList::empty(py), String::new());
    for _ in 0..count {
        let entry = take_entry(&mut rest, version, id_size, &mut path)
            .ok_or_else(|| PyValueError::new_err("an entry is cut short"))?;
        let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
        hex.clear();
        hex.extend(entry.id.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
        let (id, stat) = (PyString::new(py, &hex), entry.stat.concat());
        rows.append((&path[..], entry.mode, id, &stat[..], entry.stage, entry.flags))?;
    }
    Ok((rows, body.len() - rest.len()))
}
