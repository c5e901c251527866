//! Sessions under seeded faults.
