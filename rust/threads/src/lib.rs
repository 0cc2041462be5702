//! Threads for one phase of work. None outlives it, so a process may fork between any two.

mod home;

use std::panic::resume_unwind;
use std::thread::{Builder, scope, yield_now};

use home::Home;

/// Runs `work` on the first of `items` here, and on each of the others in a thread of its own.
/// An item for which the system refuses a thread is left out, so the others must be able to take
/// its share.
pub fn side_by_side<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut items = items.into_iter().peekable();
    let Some(own) = items.next() else { return Vec::new() };
    if items.peek().is_none() {
        return vec![work(own)];
    }
    let (home, work) = (Home::here(), &work);
    scope(|scope| {
        let start = |item| {
            Builder::new().spawn_scoped(scope, move || {
                home.leave();
                work(item)
            })
        };
        let helpers: Vec<_> = items.flat_map(start).collect();
        // A helper that is queued behind this thread has to run in order to leave.
        yield_now();
        let mut results = vec![work(own)];
        for helper in helpers {
            results.push(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::thread::available_parallelism;

    use super::*;

    #[test]
    fn all_run_at_once_and_results_keep_their_order() {
        let all_here = Barrier::new(5);
        let doubled = side_by_side(0..5, |item| {
            all_here.wait();
            2 * item
        });
        assert_eq!(doubled, [0, 2, 4, 6, 8]);
    }

    #[test]
    fn a_thread_that_has_left_may_still_use_every_processor() {
        let before = available_parallelism().unwrap();
        Home::here().leave();
        assert_eq!(available_parallelism().unwrap(), before);
    }
}
