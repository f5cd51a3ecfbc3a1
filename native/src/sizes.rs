//! Reads the sizes of packed objects. For a delta, that takes inflating its first few bytes.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use zlib_rs::{Inflate, InflateFlush, Status};

use crate::delta::take_size;
use crate::entry::{EntryType, LONGEST_HEADER, LONGEST_VARINT, parse_header};
use crate::error::{Error, Result};

const READ_AHEAD: usize = 16 << 10;
const CUT_SHORT: Error = Error::InvalidEntry("it is cut short");

pub fn read_sizes(path: &Path, id_size: usize, offsets: &[u64]) -> Result<Vec<u64>> {
    let file = BufReader::with_capacity(READ_AHEAD, File::open(path)?);
    let mut reader = SizeReader { file, position: 0, inflate: Inflate::new(true, 15), id_size };
    offsets.iter().map(|&offset| reader.size(offset).map_err(|error| error.at(offset))).collect()
}

struct SizeReader {
    file: BufReader<File>,
    position: u64,
    inflate: Inflate,
    id_size: usize,
}

impl SizeReader {
    fn size(&mut self, offset: u64) -> Result<u64> {
        self.seek(offset)?;
        let mut start = Vec::with_capacity(LONGEST_HEADER);
        self.position +=
            (&mut self.file).take(LONGEST_HEADER as u64).read_to_end(&mut start)? as u64;
        let header = parse_header(&start, offset, self.id_size)?.ok_or(CUT_SHORT)?;
        if let EntryType::Whole(_) = header.entry_type {
            return Ok(header.size);
        }
        self.seek(offset + header.length as u64)?;
        self.inflate.reset(true);
        let mut sizes = [0; 2 * LONGEST_VARINT];
        loop {
            let (read, written) = (self.inflate.total_in(), self.inflate.total_out() as usize);
            let status = (self.inflate)
                .decompress(self.file.fill_buf()?, &mut sizes[written..], InflateFlush::NoFlush)
                .map_err(|_| Error::InvalidEntry("its compressed data is invalid"))?;
            let (used, length) =
                (self.inflate.total_in() - read, self.inflate.total_out() as usize);
            if status == Status::StreamEnd || length == sizes.len() {
                let mut rest = &sizes[..length];
                take_size(&mut rest)?;
                return take_size(&mut rest);
            }
            if used == 0 {
                return Err(CUT_SHORT);
            }
            self.seek(self.position + used)?;
        }
    }

    fn seek(&mut self, position: u64) -> Result<()> {
        self.file.seek_relative(position.wrapping_sub(self.position) as i64)?;
        self.position = position;
        Ok(())
    }
}
