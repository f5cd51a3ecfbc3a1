//! Looks ids up in a pack index of version 2. `gitnet/pack/idx.py` shows the format.
//!
//! The rows of each first byte are read when they are first needed, and no file stays open.

use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::OnceLock;

use crate::error::{Error, Result, reserve};
use crate::object::Id;

const FAN_OUT_START: u64 = 8;
const IDS_START: u64 = FAN_OUT_START + 4 * 256;
const LARGE: u32 = 1 << 31;

/// The ids with one first byte, and their offsets.
struct Bucket {
    first_row: u32,
    ids: Vec<u8>,
    offsets: Vec<u64>,
}

/// A pack's idx file.
pub struct Index {
    path: PathBuf,
    id_size: usize,
    buckets: Vec<OnceLock<Box<Bucket>>>,
}

impl Index {
    pub fn new(path: PathBuf, id_size: usize) -> Self {
        Self { path, id_size, buckets: (0..256).map(|_| OnceLock::new()).collect() }
    }

    /// Returns an object's row and its offset in the pack. An idx that has vanished has no rows.
    pub fn find(&self, id: &Id) -> Result<Option<(u32, u64)>> {
        let cell = &self.buckets[usize::from(id[0])];
        let bucket = match cell.get() {
            Some(bucket) => bucket,
            None => match self.read_bucket(id[0]) {
                Ok(bucket) => cell.get_or_init(|| Box::new(bucket)),
                Err(error) if error.is_not_found() => return Ok(None),
                Err(error) => return Err(error),
            },
        };
        let found = match self.id_size {
            20 => search::<20>(&bucket.ids, id),
            _ => search::<32>(&bucket.ids, id),
        };
        Ok(found.map(|at| (bucket.first_row + at as u32, bucket.offsets[at])))
    }

    fn read_bucket(&self, first_byte: u8) -> Result<Bucket> {
        let mut file = File::open(&self.path)?;
        let mut read = |start: u64, size: u64| -> Result<Vec<u8>> {
            let mut data = Vec::new();
            reserve(&mut data, size as usize)?;
            data.resize(size as usize, 0);
            file.seek(SeekFrom::Start(start))?;
            match file.read_exact(&mut data) {
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => Err(self.damaged()),
                done => Ok(done.map(|()| data)?),
            }
        };
        let fan_out: Vec<u32> = numbers(&read(FAN_OUT_START, 4 * 256)?).collect();
        let first_row = first_byte.checked_sub(1).map_or(0, |byte| fan_out[usize::from(byte)]);
        let count = fan_out[usize::from(first_byte)].checked_sub(first_row);
        let (first, count) =
            (u64::from(first_row), u64::from(count.ok_or_else(|| self.damaged())?));
        let (total, id_size) = (u64::from(fan_out[255]), self.id_size as u64);
        let offsets_start = IDS_START + total * (id_size + 4);
        let ids = read(IDS_START + first * id_size, count * id_size)?;
        let mut offsets = Vec::new();
        for offset in numbers(&read(offsets_start + 4 * first, 4 * count)?) {
            offsets.push(match offset.checked_sub(LARGE) {
                None => u64::from(offset),
                Some(row) => numbers(&read(offsets_start + 4 * total + 8 * u64::from(row), 8)?)
                    .fold(0, |high, low| high << 32 | u64::from(low)),
            });
        }
        if offsets.iter().any(|offset| offset >> 56 != 0) {
            return Err(self.damaged());
        }
        Ok(Bucket { first_row, ids, offsets })
    }

    fn damaged(&self) -> Error {
        Error::InvalidPack(format!("the pack index '{}' is damaged", self.path.display()))
    }
}

fn search<const SIZE: usize>(ids: &[u8], id: &Id) -> Option<usize> {
    ids.as_chunks::<SIZE>().0.binary_search(id.first_chunk()?).ok()
}

fn numbers(data: &[u8]) -> impl Iterator<Item = u32> {
    data.as_chunks().0.iter().map(|&number| u32::from_be_bytes(number))
}
