//! Gets a new thread off its parent's processor.
//!
//! Linux often queues it there although another is idle, above all in a virtual machine, and may
//! take ten milliseconds to move it: as long as a whole phase of a join.

/// The processor that a thread ran on when it started its helpers.
#[derive(Clone, Copy)]
pub(crate) struct Home(#[cfg(target_os = "linux")] libc::c_int);

#[cfg(target_os = "linux")]
impl Home {
    pub fn here() -> Self {
        // SAFETY: the call has no arguments, and touches no memory.
        Home(unsafe { libc::sched_getcpu() })
    }

    /// Moves the calling thread if it runs here too. Afterwards it may run wherever it could.
    pub fn leave(self) {
        if Self::here().0 != self.0 || !(0..libc::CPU_SETSIZE).contains(&self.0) {
            return;
        }
        let size = size_of::<libc::cpu_set_t>();
        // SAFETY: zeros are an empty set, each call gets a set of `size` bytes, and the processor's
        // number lies within it. A call that fails changes nothing.
        unsafe {
            let mut allowed: libc::cpu_set_t = std::mem::zeroed();
            if libc::sched_getaffinity(0, size, &mut allowed) == 0 {
                let mut others = allowed;
                libc::CPU_CLR(self.0 as usize, &mut others);
                if libc::sched_setaffinity(0, size, &others) == 0 {
                    libc::sched_setaffinity(0, size, &allowed);
                }
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Home {
    pub fn here() -> Self {
        Home()
    }

    pub fn leave(self) {}
}
