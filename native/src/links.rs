//! Finds the ids that an object links to, for the connectivity check.
//!
//! ```text
//! tree    (<octal mode> SP <name> NUL <raw id>)*
//! commit  "tree" SP <hex id> LF ("parent" SP <hex id> LF)* ...
//! tag     "object" SP <hex id> LF "type" SP <type> LF ...
//! ```

use crate::delta::Copied;
use crate::error::{Error, Result};
use crate::object::{Id, ObjectType, id_from};

/// Calls `link` for each entry that was not copied whole from the delta base, whose entries were
/// seen before. A copied range is skipped only from a place where an entry starts in both trees.
pub fn scan_tree(
    data: &[u8],
    id_size: usize,
    copies: &[Copied],
    base_boundaries: &[usize],
    mut link: impl FnMut(Id, ObjectType),
) -> Result<Vec<usize>> {
    let mut boundaries = Vec::with_capacity(base_boundaries.len() + 2);
    let mut position = 0;
    let end = Copied { target: data.len(), ..Copied::default() };
    for &Copied { target, source, length } in copies.iter().chain([&end]) {
        while position < target + length {
            if position >= target
                && let Ok(first) = base_boundaries.binary_search(&(position - target + source))
                && let last = base_boundaries.partition_point(|&at| at <= source + length) - 1
                && last > first
            {
                boundaries
                    .extend(base_boundaries[first..last].iter().map(|at| at - source + target));
                position = base_boundaries[last] - source + target;
                continue;
            }
            boundaries.push(position);
            let entry = TreeEntry::parse(&data[position..], id_size)
                .ok_or(Error::InvalidEntry("it is a malformed tree"))?;
            position += entry.size;
            if let Some(object_type) = entry.object_type() {
                link(id_from(entry.id), object_type);
            }
        }
    }
    boundaries.push(position);
    Ok(boundaries)
}

/// One entry of a tree. `size` is the number of its bytes.
pub struct TreeEntry<'a> {
    mode: u32,
    name: &'a [u8],
    pub id: &'a [u8],
    pub size: usize,
}

impl<'a> TreeEntry<'a> {
    /// Parses the entry at the start of `data`.
    pub fn parse(data: &'a [u8], id_size: usize) -> Option<Self> {
        let digits = data.iter().position(|byte| !matches!(byte, b'0'..=b'7'))?;
        if digits == 0 || data[digits] != b' ' {
            return None;
        }
        let mode =
            data[..digits].iter().fold(0, |mode, digit| (mode << 3) | u32::from(digit - b'0'));
        let name_end = data.iter().position(|&byte| byte == 0)?;
        let size = name_end + 1 + id_size;
        Some(Self {
            mode,
            name: &data[digits + 1..name_end],
            id: data.get(name_end + 1..size)?,
            size,
        })
    }

    pub fn object_type(&self) -> Option<ObjectType> {
        match self.mode & 0o170000 {
            0o040000 => Some(ObjectType::Tree),
            0o100000 | 0o120000 => Some(ObjectType::Blob),
            _ => None, // A gitlink names a commit of another repository.
        }
    }

    /// The key of git's tree order, in which a directory sorts as if its name ended in a slash.
    pub fn sort_key(&self) -> impl Iterator<Item = &u8> {
        self.name.iter().chain((self.object_type() == Some(ObjectType::Tree)).then_some(&b'/'))
    }
}

/// Returns a commit's tree and parents.
pub fn commit_links(mut data: &[u8], id_size: usize) -> Result<(Id, Vec<Id>)> {
    const MALFORMED: Error = Error::InvalidEntry("a commit has a malformed tree or parent line");
    let tree = take_id_line(&mut data, b"tree ", id_size).ok_or(MALFORMED)?;
    let mut parents = Vec::new();
    while data.starts_with(b"parent ") {
        parents.push(take_id_line(&mut data, b"parent ", id_size).ok_or(MALFORMED)?);
    }
    Ok((tree, parents))
}

/// Returns the committer's time in seconds since 1970, or 0 if it is malformed.
pub fn commit_time(data: &[u8]) -> u64 {
    let header = data.split(|&byte| byte == b'\n').take_while(|line| !line.is_empty());
    let mut times = header.filter(|line| line.starts_with(b"committer ")).filter_map(|line| {
        let date = line[line.iter().rposition(|&byte| byte == b'>')? + 1..].trim_ascii_start();
        let digits = date.iter().take_while(|byte| byte.is_ascii_digit()).take(18);
        digits.map(|digit| u64::from(digit - b'0')).reduce(|time, digit| 10 * time + digit)
    });
    times.next().unwrap_or(0)
}

/// Returns the id and type of the object that a tag points at.
pub fn tag_target(mut data: &[u8], id_size: usize) -> Result<(Id, ObjectType)> {
    let target = take_id_line(&mut data, b"object ", id_size);
    let is_named = |object_type: &ObjectType| {
        data.starts_with(format!("type {}\n", object_type.name()).as_bytes())
    };
    target
        .zip(ObjectType::ALL.into_iter().find(is_named))
        .ok_or(Error::InvalidEntry("a tag has a malformed object or type line"))
}

fn take_id_line(data: &mut &[u8], label: &[u8], id_size: usize) -> Option<Id> {
    let (hex, rest) = data.strip_prefix(label)?.split_at_checked(2 * id_size)?;
    *data = rest.strip_prefix(b"\n")?;
    let mut id = Id::default();
    for (index, &digit) in hex.iter().enumerate() {
        id[index / 2] = (id[index / 2] << 4) | char::from(digit).to_digit(16)? as u8;
    }
    Some(id)
}
