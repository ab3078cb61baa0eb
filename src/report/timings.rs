//! `--timings`: where the time of a run went.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;
use std::time::Duration;

use super::visible;
use crate::diagnostic::Timings;

const MOST_RULES: usize = 20;

/// The timings of all files, added up.
#[derive(Default)]
pub struct TimingTotals {
    phases: Vec<(&'static str, Duration)>,
    rules: BTreeMap<String, (u64, Duration)>,
    natives: BTreeSet<(String, &'static str)>,
}

impl TimingTotals {
    pub fn add(&mut self, timings: &Timings) {
        for &(phase, time) in &timings.phases {
            self.add_phase(phase, time);
        }
        self.natives.extend(timings.natives.iter().cloned());
        for (rule, evaluations, time) in &timings.rules {
            let total = self.rules.entry(rule.clone()).or_default();
            *total = (total.0 + evaluations, total.1 + *time);
        }
    }

    pub fn add_phase(&mut self, phase: &'static str, time: Duration) {
        match self.phases.iter_mut().find(|(name, _)| *name == phase) {
            Some((_, total)) => *total += time,
            None => self.phases.push((phase, time)),
        }
    }

    pub fn render(&self, whole_run: Duration) -> String {
        let milliseconds = |time: Duration| format!("{:10.1} ms", time.as_secs_f64() * 1e3);
        let mut out = "Phases, summed over files:\n".to_owned();
        for &(phase, time) in self.phases.iter().chain(&[("the whole run", whole_run)]) {
            let _ = writeln!(out, "{}  {phase}", milliseconds(time));
        }
        let mut rules: Vec<_> = self.rules.iter().collect();
        rules.sort_by_key(|(_, (_, time))| Reverse(*time));
        if !rules.is_empty() {
            out.push_str("Costliest rules, summed over threads, with their evaluations:\n");
        }
        for (rule, &(evaluations, time)) in rules.into_iter().take(MOST_RULES) {
            let _ = writeln!(out, "{}  {evaluations:9}  {}", milliseconds(time), visible(rule));
        }
        if !self.natives.is_empty() {
            out.push_str("Functions that ran natively, with their shapes:\n");
        }
        for (function, shape) in &self.natives {
            let _ = writeln!(out, "  {}: {shape}", visible(function));
        }
        out
    }
}
