//! What can go wrong, and the limits that bound what a pack may cost.

use crate::object::Kind;

pub enum Fault {
    /// The entry at hand is damaged. `at` adds its offset.
    Damaged(&'static str),
    Corrupt(String),
    /// Holds the name of the limit.
    Limit(&'static str),
    Io(std::io::Error),
}

pub type Result<T> = std::result::Result<T, Fault>;

impl Fault {
    pub fn at(self, offset: u64) -> Self {
        match self {
            Self::Damaged(cause) => {
                Self::Corrupt(format!("the pack entry at byte {offset} is damaged: {cause}"))
            }
            other => other,
        }
    }
}

impl From<std::io::Error> for Fault {
    fn from(error: std::io::Error) -> Self {
        Self::Io(error)
    }
}

#[derive(Clone, Copy, pyo3::FromPyObject)]
pub struct Limits {
    max_objects: u64,
    max_object_bytes: u64,
    max_metadata_bytes: u64,
    max_delta_bytes: u64,
}

impl Limits {
    pub fn check_count(&self, count: usize) -> Result<()> {
        check(count as u64, self.max_objects, "max_objects")
    }

    pub fn check_object(&self, kind: Kind, size: u64) -> Result<()> {
        check(size, self.max_object_bytes, "max_object_bytes")?;
        match kind {
            Kind::Blob => Ok(()),
            _ => check(size, self.max_metadata_bytes, "max_metadata_bytes"),
        }
    }

    pub fn check_delta(&self, size: u64) -> Result<()> {
        check(size, self.max_delta_bytes, "max_delta_bytes")
    }
}

fn check(amount: u64, limit: u64, name: &'static str) -> Result<()> {
    if amount > limit { Err(Fault::Limit(name)) } else { Ok(()) }
}

/// Makes room, and fails instead of aborting the process if there is none.
pub fn reserve(data: &mut Vec<u8>, more: usize) -> Result<()> {
    data.try_reserve(more).map_err(|_| Fault::Io(std::io::ErrorKind::OutOfMemory.into()))
}
