//! A file that has no name, so that the system frees it however the process ends.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use crate::budget::{Interrupted, bytes};

/// A read that enters a new stretch of this size has the system fetch the next one meanwhile.
const AHEAD: u64 = 2 << 20;

pub struct Scratch(File);

/// On many Linux systems `/tmp` lies in memory, and `/var/tmp` does not.
fn folder() -> PathBuf {
    let lasting = PathBuf::from("/var/tmp");
    let is_better = cfg!(target_os = "linux") && std::env::var_os("TMPDIR").is_none() && lasting.is_dir();
    if is_better { lasting } else { std::env::temp_dir() }
}

fn refusal(what: &str, size: u64, cause: impl std::fmt::Display) -> Interrupted {
    let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
    let (size, folder) = (bytes(size), folder());
    Interrupted::Disk(format!(
        "{what} needs {size} of scratch space in {}, but {cause}; {variable} names another folder",
        folder.display()
    ))
}

fn fault(cause: io::Error) -> Interrupted {
    Interrupted::Disk(format!("a scratch file in {} failed: {cause}", folder().display()))
}

impl Scratch {
    /// Refuses `size` bytes for `what` (a noun phrase) if the disk is known not to have them.
    pub fn admit(what: &str, size: u64) -> Result<(), Interrupted> {
        match system::free(&folder()) {
            Some(free) if free < size => Err(refusal(what, size, format_args!("only {} are free", bytes(free)))),
            _ => Ok(()),
        }
    }

    /// `size` zeros, whose room is claimed at once.
    pub fn new(what: &str, size: u64) -> Result<Self, Interrupted> {
        Self::admit(what, size)?;
        let claimed = tempfile::tempfile_in(folder()).and_then(|file| system::claim(&file, size).map(|()| file));
        claimed.map(Self).map_err(|cause| refusal(what, size, format_args!("no such file can be made: {cause}")))
    }

    pub fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), Interrupted> {
        let stretch = (offset + into.len() as u64) / AHEAD;
        if stretch > offset / AHEAD {
            system::fetch(&self.0, (stretch + 1) * AHEAD, AHEAD);
        }
        system::read(&self.0, offset, into).map_err(fault)
    }

    pub fn write(&self, offset: u64, from: &[u8]) -> Result<(), Interrupted> {
        system::write(&self.0, offset, from).map_err(fault)
    }

    /// Makes every later read fail.
    #[cfg(test)]
    pub fn lose(&self) {
        self.0.set_len(0).unwrap();
    }
}

#[cfg(unix)]
mod system {
    use std::os::unix::fs::FileExt;
    use std::path::Path;

    use rustix::process::{Resource, getrlimit};

    use super::{File, bytes, io};

    pub fn free(folder: &Path) -> Option<u64> {
        rustix::fs::statvfs(folder).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    pub fn claim(file: &File, size: u64) -> io::Result<()> {
        // Passing this limit would end the process by a signal.
        if let Some(most) = getrlimit(Resource::Fsize).current.filter(|&most| most < size) {
            return Err(io::Error::other(format!("files are limited to {}", bytes(most))));
        }
        // A file system that cannot claim room gets a sparse file, and may be full at a later write.
        #[cfg(target_os = "linux")]
        if let Err(error @ (rustix::io::Errno::NOSPC | rustix::io::Errno::DQUOT)) =
            rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, size)
        {
            return Err(error.into());
        }
        file.set_len(size)
    }

    /// Only a hint. Other systems read ahead by themselves.
    pub fn fetch(_file: &File, _offset: u64, _size: u64) {
        #[cfg(target_os = "linux")]
        rustix::fs::fadvise(_file, _offset, _size.try_into().ok(), rustix::fs::Advice::WillNeed).ok();
    }

    pub fn read(file: &File, offset: u64, into: &mut [u8]) -> io::Result<()> {
        file.read_exact_at(into, offset)
    }

    pub fn write(file: &File, offset: u64, from: &[u8]) -> io::Result<()> {
        file.write_all_at(from, offset)
    }
}

#[cfg(windows)]
mod system {
    use std::os::windows::fs::FileExt;
    use std::path::Path;

    use super::{File, io};

    /// Setting the length of a file claims its room here, and tells if there is none.
    pub fn free(_: &Path) -> Option<u64> {
        None
    }

    pub fn claim(file: &File, size: u64) -> io::Result<()> {
        file.set_len(size)
    }

    pub fn fetch(_: &File, _: u64, _: u64) {}

    /// Repeats `transfer` with the number of bytes done, until that is `size`.
    fn whole(size: usize, mut transfer: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
        let mut done = 0;
        while done < size {
            done += Some(transfer(done)?).filter(|&more| more > 0).ok_or(io::ErrorKind::UnexpectedEof)?;
        }
        Ok(())
    }

    pub fn read(file: &File, offset: u64, into: &mut [u8]) -> io::Result<()> {
        whole(into.len(), |done| file.seek_read(&mut into[done..], offset + done as u64))
    }

    pub fn write(file: &File, offset: u64, from: &[u8]) -> io::Result<()> {
        whole(from.len(), |done| file.seek_write(&from[done..], offset + done as u64))
    }
}
