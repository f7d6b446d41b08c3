//! The clock's rules, on virtual time.

mod leaps;
mod machine;
mod netware;
mod reads;
