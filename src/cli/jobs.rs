//! This module spreads files over threads, and hands their results on in order.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use crate::db::Database;
use crate::diagnostic::Notice;

const STACK: usize = 16 << 20;
/// This many bytes of files are checked at once. A larger file runs alone, and fills the pool by itself.
const BYTES_AT_ONCE: u64 = 64 << 20;
/// Threads past this many to a core gain nothing, and their stacks use up address space.
const THREADS_TO_A_CORE: usize = 8;
const TICK: Duration = Duration::from_millis(100);

/// Starts the pool on which each check spreads its work, unless it runs already.
pub fn start_pool(threads: Option<usize>) -> Result<(), Notice> {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let threads = threads.map_or(cores, |threads| threads.min(cores * THREADS_TO_A_CORE));
    match rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK).build_global() {
        Err(error) if std::error::Error::source(&error).is_some() => Err(no_thread(&error)),
        _ => Ok(()),
    }
}

fn no_thread(error: &dyn std::error::Error) -> Notice {
    Notice::error(format!("cannot start a thread: {error}")).with_help("ask for fewer with --threads".to_owned())
}

pub enum Event<T> {
    /// This is the result of this job. All before it have been handed on.
    Done(usize, T),
    /// Time has passed, and this is the job that is awaited.
    Waiting(usize),
}

/// Runs a job for each of `sizes`, on threads of their own: a query that uses a shared pool must not be called from it.
pub fn run<T: Send>(
    database: &Database,
    sizes: &[u64],
    work: impl Fn(&Database, usize) -> T + Sync,
    mut receive: impl FnMut(Event<T>) -> ControlFlow<()>,
) -> Result<(), Notice> {
    let queue = Queue { sizes, state: Mutex::default(), changed: Condvar::new() };
    let (sender, receiver) = crossbeam_channel::unbounded();
    let works_alone = is_even(sizes, rayon::current_num_threads() as u64);
    thread::scope(|scope| {
        for started in 0..rayon::current_num_threads().min(sizes.len()) {
            let (database, sender, queue, work) = (database.clone(), sender.clone(), &queue, &work);
            let worker = move || {
                // The worker becomes the only thread of its own pool. If that cannot be had, the shared one serves.
                let alone = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
                let _pool = works_alone.then(|| alone.build());
                while let Some(turn) = queue.take() {
                    let _ = sender.send((turn.job, work(&database, turn.job)));
                }
            };
            match thread::Builder::new().stack_size(STACK).spawn_scoped(scope, worker) {
                Err(error) if started == 0 => return Err(no_thread(&error)),
                Err(_) => break,
                Ok(_) => {}
            }
        }
        drop(sender);
        let mut early = BTreeMap::new();
        let mut next = 0;
        while next < sizes.len() {
            let event = if let Some(result) = early.remove(&next) {
                next += 1;
                Event::Done(next - 1, result)
            } else {
                match receiver.recv_timeout(TICK) {
                    Ok((job, result)) => _ = early.insert(job, result),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
                Event::Waiting(next)
            };
            if receive(event).is_break() {
                queue.lock().next = sizes.len();
                break;
            }
        }
        Ok(())
    })
}

/// Tells whether the files alone keep all threads busy. Sharing out the work on each would then only add hand-overs,
/// which for a small file take longer than checking it.
fn is_even(sizes: &[u64], threads: u64) -> bool {
    let (largest, total) =
        sizes.iter().fold((0, 0u64), |(largest, total), &size| (size.max(largest), total.saturating_add(size)));
    let at_once = largest.saturating_mul(threads);
    threads == 1 || (at_once <= BYTES_AT_ONCE && at_once <= total)
}

/// Gives jobs out in order, holding one back while it would put too many bytes in memory.
struct Queue<'a> {
    sizes: &'a [u64],
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    next: usize,
    running_bytes: u64,
}

struct Turn<'a> {
    queue: &'a Queue<'a>,
    job: usize,
}

impl Queue<'_> {
    fn take(&self) -> Option<Turn<'_>> {
        let mut state = self.lock();
        loop {
            let (job, size) = (state.next, *self.sizes.get(state.next)?);
            if state.running_bytes == 0 || state.running_bytes.saturating_add(size) <= BYTES_AT_ONCE {
                *state = State { next: job + 1, running_bytes: state.running_bytes + size };
                return Some(Turn { queue: self, job });
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.queue.lock().running_bytes -= self.queue.sizes[self.job];
        self.queue.changed.notify_all();
    }
}
