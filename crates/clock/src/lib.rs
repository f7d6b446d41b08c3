//! A kernel clock.
#![no_std]
