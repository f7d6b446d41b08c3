//! Names from earlier releases. They stay for the programs that use them, as shims over
//! [`SystemClock`](crate::system::SystemClock) and its parts, and the documentation leaves them out.
//!
//! The guards of `lock` and `try_lock` neither mask interrupts nor keep tasks out.

use crate::{Clock, ClockGuard, Counter, CounterSpec, Error, Events, Span};

/// A clock without devices.
#[doc(hidden)]
impl<C: Counter> Clock<C> {
    #[cfg(not(loom))]
    pub const fn new(counter: C) -> Self {
        Self::on(counter)
    }

    /// Loom's atomics have no `const` constructor.
    #[cfg(loom)]
    pub fn new(counter: C) -> Self {
        let keeper = crate::lock::Lock::new(crate::Timekeeper::new());
        Self { page: crate::TimePage::new(), keeper, counter }
    }

    pub fn start(&self, tick: Span, counter: CounterSpec) -> Result<(), Error> {
        self.guard().start(tick, counter, |near| self.sure_count(counter.id, near))
    }

    #[inline(always)]
    pub fn hardclock(&self) -> Events {
        C::platform_tick(self).unwrap_or_else(|| self.tick_keeper())
    }

    pub fn next_hardclock(&self) -> Span {
        C::platform_next_tick(self).unwrap_or_else(|| self.keeper_wait())
    }

    pub fn lock(&self) -> ClockGuard<'_> {
        self.guard()
    }

    pub fn try_lock(&self) -> Option<ClockGuard<'_>> {
        self.try_guard()
    }

    pub const fn counter(&self) -> &C {
        &self.counter
    }
}

#[cfg(all(feature = "rtc", not(loom)))]
#[allow(missing_docs, reason = "each is documented under its present name")]
pub mod board {
    use core::ops::Deref;

    use crate::rtc::{Chip, RtcError};
    use crate::system::{self, Board, Boot, Exclusion, Warning, devices};
    use crate::timer::Ticked;
    use crate::{Clock, Counter, CounterSpec, Instant, Span};

    #[derive(Clone, Copy, Debug)]
    #[non_exhaustive]
    pub struct Config {
        pub counter: CounterSpec,
        pub tick: Span,
        pub backstop: Instant,
        pub base_time: Option<Instant>,
        pub time: Option<Instant>,
    }

    impl Config {
        pub const fn new(counter: CounterSpec) -> Self {
            let system::Config { backstop, base_time, time, .. } = system::Config::new(());
            Self { counter, tick: Span::from_ratio(1, 100), backstop, base_time, time }
        }
    }

    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub struct Events {
        pub clock: crate::Events,
        pub rtc_error: Option<RtcError>,
    }

    #[cfg(feature = "rtc-sync")]
    #[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
    pub enum Error {
        #[error(transparent)]
        Clock(#[from] crate::Error),
        #[error(transparent)]
        Rtc(#[from] RtcError),
    }

    /// It must dereference to a `Clock` of the counter alone, so its board stands beside that.
    #[repr(C)]
    pub struct BoardClock<C, R = ()> {
        clock: Clock<C>,
        board: Board<Beside, R, Beside>,
    }

    /// A board's counter and exclusion, where neither is used.
    struct Beside;

    impl Counter for Beside {
        fn read(&self, _: u8) -> u64 {
            0
        }
    }

    impl Exclusion for Beside {
        fn without_interrupts<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
    }

    impl<C, R> Deref for BoardClock<C, R> {
        type Target = Clock<C>;
        fn deref(&self) -> &Clock<C> {
            &self.clock
        }
    }

    impl<C: Counter, R: Chip> BoardClock<C, R> {
        pub const fn new(counter: C, chip: R) -> Self {
            Self { clock: Clock::on(counter), board: Board::new(Beside, chip) }
        }

        pub fn init(&self, config: Config) -> Result<Boot, crate::Error> {
            let Config { counter: hardware, tick, backstop, base_time, time } = config;
            let config = system::Config { hardware, tick: Some(tick), backstop, base_time, time };
            devices::init(&self.board, self, &config)
        }

        #[inline]
        pub fn tick(&self) -> Events {
            let mut clock = self.hardclock();
            match clock.warning.take() {
                Some(Warning::Rtc(error)) => Events { clock, rtc_error: Some(error) },
                _ => Events { clock, rtc_error: None },
            }
        }

        #[inline]
        pub fn hardclock(&self) -> crate::Events {
            devices::tick(&self.board, self)
        }

        pub fn next_tick(&self) -> Span {
            devices::next_tick(&self.board, self)
        }

        pub fn next_hardclock(&self) -> Span {
            self.next_tick()
        }

        pub const fn chip(&self) -> &R {
            self.board.rtc()
        }

        #[cfg(feature = "rtc-sync")]
        #[inline]
        pub fn with_rtc<T>(&self, work: impl FnOnce(&mut crate::rtc::Rtc<'_, R>) -> T) -> T {
            devices::locked(&self.board, self, |state, keeper| {
                work(&mut state.rtc.with(self.chip(), keeper))
            })
        }

        #[cfg(feature = "rtc-sync")]
        pub fn settimeofday(&self, time: Instant) -> Result<(), Error> {
            self.with_rtc(|rtc| rtc.set_time(time)).map_err(|error| match error {
                crate::Error::Rtc(error) => error.into(),
                error => error.into(),
            })
        }
    }

    impl<C: Counter, R: Chip> Ticked for BoardClock<C, R> {
        type Counter = C;

        fn clock(&self) -> &Clock<C> {
            self
        }

        fn next_tick(&self) -> Span {
            self.next_tick()
        }
    }

    #[cfg(all(feature = "dispatcher", feature = "rtc-sync"))]
    impl<C: Counter, R: Chip> crate::calls::Board for BoardClock<C, R> {
        fn read_rtc(&self) -> Option<Instant> {
            self.with_rtc(|rtc| rtc.readtodr().ok())
        }

        fn rtc_can_hold(&self, time: Instant) -> bool {
            self.with_rtc(|rtc| rtc.can_hold(time).is_ok())
        }

        fn write_rtc(&self) {
            self.with_rtc(|rtc| _ = rtc.resettodr());
        }
    }
}
