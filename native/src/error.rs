//! The kernel's errors, and the limits on what a pack may cost.

use crate::object::ObjectType;

/// An error of the kernel. `to_python` in `lib.rs` turns it into an exception.
pub enum Error {
    /// What is wrong with one entry, whose offset is not known yet. `at` adds it.
    InvalidEntry(&'static str),
    /// A complete message that says what is wrong, and where.
    InvalidPack(String),
    /// The name of the limit.
    LimitExceeded(&'static str),
    Io(std::io::Error),
    /// What a callback raised.
    Python(pyo3::PyErr),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn is_not_found(&self) -> bool {
        matches!(self, Self::Io(error) if error.kind() == std::io::ErrorKind::NotFound)
    }

    /// Adds the entry's offset to an `InvalidEntry`. Other errors pass unchanged.
    pub fn at(self, offset: u64) -> Self {
        match self {
            Self::InvalidEntry(cause) => {
                Self::InvalidPack(format!("the pack entry at byte {offset} is damaged: {cause}"))
            }
            other => other,
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Io(error)
    }
}

/// The fields of `gitnet.Limits` that apply to a pack.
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

    pub fn check_object(&self, object_type: ObjectType, size: u64) -> Result<()> {
        check(size, self.max_object_bytes, "max_object_bytes")?;
        match object_type {
            ObjectType::Blob => Ok(()),
            _ => check(size, self.max_metadata_bytes, "max_metadata_bytes"),
        }
    }

    pub fn check_delta(&self, size: u64) -> Result<()> {
        check(size, self.max_delta_bytes, "max_delta_bytes")
    }
}

fn check(amount: u64, limit: u64, name: &'static str) -> Result<()> {
    if amount > limit { Err(Error::LimitExceeded(name)) } else { Ok(()) }
}

/// Reserves memory, and returns an error instead of aborting the process if there is none.
pub fn reserve(data: &mut Vec<u8>, more: usize) -> Result<()> {
    data.try_reserve(more).map_err(|_| Error::Io(std::io::ErrorKind::OutOfMemory.into()))
}
