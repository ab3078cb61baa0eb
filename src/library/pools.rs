//! Each running check of a checker has a thread pool to itself.
//!
//! A thread of a shared pool takes up other jobs while it waits. If it took up a second check in the middle of a
//! query, salsa would panic or wait for itself.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError, mpsc};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

const STACK: usize = 16 << 20;

pub struct Pools {
    threads: usize,
    idle: Mutex<Vec<ThreadPool>>,
}

impl Pools {
    pub fn new(threads: usize) -> Self {
        Self { threads, idle: Mutex::default() }
    }

    /// Runs `job` on an idle pool or a new one, and waits for it.
    pub fn run<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Result<T, ThreadPoolBuildError> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK);
            builder.thread_name(|_| "steplint".into()).build()
        };
        let taken = idle().pop();
        let pool = taken.map_or_else(new, Ok)?;
        // With `install`, a caller that is a rayon job would start further checks while it waits, each with a new pool.
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(job))));
        let outcome = receiver.recv().expect("the job sends its outcome even if it panics");
        idle().push(pool);
        Ok(outcome.unwrap_or_else(|payload| resume_unwind(payload)))
    }
}
