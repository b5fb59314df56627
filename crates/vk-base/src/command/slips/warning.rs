//! Warnings, each of which is counted, and logged once for its line.

use std::panic::Location;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::tracking::lock;

type Site = &'static Location<'static>;

static COUNT: AtomicU64 = AtomicU64::new(0);

/// Sorted.
static LOGGED: Mutex<Vec<Site>> = Mutex::new(Vec::new());

pub(in crate::command) fn warning_count() -> u64 {
    COUNT.load(Ordering::Relaxed)
}

/// A warning that is held back until no lock is held, and until its submit is certain.
#[must_use]
pub(in crate::command) struct Warning {
    site: Site,
    /// `None` if the line has had its warning.
    text: Option<String>,
}

impl Warning {
    pub fn new(site: Site, text: impl FnOnce() -> String) -> Self {
        let is_new = lock(&LOGGED).binary_search(&site).is_err();
        Self { site, text: is_new.then(text) }
    }

    pub fn log(self) {
        COUNT.fetch_add(1, Ordering::Relaxed);
        let Some(text) = self.text else { return };
        let mut logged = lock(&LOGGED);
        if let Err(place) = logged.binary_search(&self.site) {
            logged.insert(place, self.site);
            drop(logged);
            log::warn!(target: "vk_base::barriers", "{text}");
        }
    }
}
