//! Taking the page when the clock is locked, and giving it back with what has changed.

use super::leap::LeapMachine;
use super::state::{Stale, Timekeeper};
use super::timebase::Timebase;
use crate::read::{Reach, Slot};
use crate::{LeapMode, Span, TimePage};

impl Timekeeper {
    /// The usual tick, which only moves the frame. Returns whether that was all there is to do.
    #[inline(always)]
    pub(crate) fn short_tick(&mut self, count: u64, page: &TimePage) -> bool {
        if !self.timebase.expects(count) || !self.timebase.move_stretch(count) {
            return false;
        }
        let stretch = &self.timebase.stretch;
        // The stretch's slack can only make a tick a long one.
        let is_short = stretch.utc_cycles != 0 && stretch.monotonic < self.alarm;
        if is_short {
            page.move_frame(&stretch.frame(), stretch);
        }
        is_short
    }

    /// UTC at `count`, with slack, if neither a second nor a share of the loop's has begun since the
    /// state was brought up to date.
    #[cfg(feature = "dispatcher")]
    #[inline(always)]
    pub(crate) fn utc_if_unchanged(&self, count: u64) -> Option<Span> {
        let Timebase { stretch, origin, .. } = &self.timebase;
        let cycles = count.wrapping_sub(stretch.count) & origin.mask;
        let rise = crate::read::rise(cycles, stretch.slope);
        let is_plain = self.expects(count) && stretch.utc_cycles != 0;
        let raw = || origin.raw_at(stretch.position.wrapping_add(cycles as i64));
        (is_plain && stretch.monotonic.plus(rise) < self.alarm && !self.sum.has_share_by(raw))
            .then(|| stretch.utc.plus(rise))
    }

    /// Whether `count` is one that may be believed at once, and may need only a new frame.
    #[inline]
    pub(crate) fn expects(&self, count: u64) -> bool {
        self.timebase.expects(count)
    }

    pub(crate) fn cycles_in_tick(&self) -> u64 {
        self.timebase.tick
    }

    /// Brings the state up to `count` without diverting the page's readers, so that nothing may be
    /// published but by [`leave_quietly`](Self::leave_quietly).
    #[inline(never)]
    pub(crate) fn catch_up_to(&mut self, count: u64, page: &TimePage) {
        if !self.timebase.move_frame(count, page.old()) {
            self.stale = self.stale.max(Stale::Line);
        }
        self.follow_frame();
    }

    /// Publishes the frame, if nothing else has changed, and says whether that is so.
    #[inline(never)]
    pub(crate) fn leave_quietly(&mut self, page: &TimePage) -> bool {
        self.settle();
        let is_quiet = self.stale == Stale::Frame && !self.needs_line();
        if is_quiet {
            self.move_frame(page);
        }
        is_quiet
    }

    #[inline(never)]
    fn move_frame(&mut self, page: &TimePage) {
        if self.timebase.stretch.utc_cycles == 0 {
            self.show_utc_in_frame();
        }
        page.move_frame(&self.timebase.frame, &self.timebase.stretch);
        self.end_second(page);
    }

    /// A stretch that begins after the frame may begin in a later second.
    #[inline(always)]
    fn end_second(&self, _page: &TimePage) {
        #[cfg(any(test, feature = "vdso"))]
        {
            let Timebase { frame, stretch, origin, .. } = &self.timebase;
            if stretch.count == frame.count && origin.mask == u64::MAX {
                _page.end_second(stretch);
            }
        }
    }

    fn needs_line(&self) -> bool {
        let Timebase { frame, renew_at, counter, .. } = &self.timebase;
        (self.sum.has_changed() || frame.position as u64 >= *renew_at) && counter.id != 0
    }

    /// Brings the state up to `count`, in constant time however far that is. The readers of the
    /// `page` have been diverted.
    #[inline]
    pub(crate) fn enter(&mut self, count: u64, page: &TimePage) {
        page.note_count(count);
        self.catch_up_to(count, page);
        let Timebase { frame, on_old_line, unseen, .. } = &mut self.timebase;
        (*on_old_line, *unseen) = (Some(frame.position), frame.position - page.old().place().1);
    }

    /// Publishes all changes at once, and sends the readers back.
    #[inline]
    pub(crate) fn leave(&mut self, page: &TimePage) {
        self.settle();
        let lays = self.needs_line();
        if lays || self.stale != Stale::Frame || page.reach(0).is_some() {
            self.publish_all(page, lays);
        } else {
            self.publish_frame(page);
        }
    }

    #[inline(never)]
    fn publish_frame(&mut self, page: &TimePage) {
        if self.timebase.stretch.utc_cycles == 0 {
            self.show_utc_in_frame();
        }
        page.write_frame(&self.timebase.frame, &self.timebase.stretch);
        page.finish(&self.timebase.frame, &self.timebase.origin);
    }

    /// Every call that steers ends here, so each step keeps what it needs out of this frame.
    #[inline(never)]
    fn publish_all(&mut self, page: &TimePage, lays: bool) {
        let (mut lead, mut passed) = (0, self.timebase.on_old_line.unwrap_or(0));
        loop {
            let first = self.overtake_readers(page, lead, &mut passed);
            if lays {
                self.timebase.lay(page.new_copy(), &self.sum, first);
            }
            self.aim(page);
            self.write_main_copy(page);
            // The same line and the same scales take no read back.
            if !lays && self.stale != Stale::Everything || page.close() {
                break;
            }
            // The lead at least doubles, so it outlasts any try in the end. One long hold-up does
            // not make it long.
            let took = page.reach(0).map_or(0, |reach| reach.passed - passed);
            lead =
                took.clamp(lead + 1, lead.max(self.timebase.tick as i64 / 32) + 1).min(1 << 58) * 2;
        }
        self.finish_all(page);
    }

    /// Moves on to where readers have `passed` meanwhile. Returns how a new line must begin.
    #[inline(never)]
    fn overtake_readers(&mut self, page: &TimePage, lead: i64, passed: &mut i64) -> (u64, u64) {
        let Some(reach) = page.reach(lead) else { return (0, 0) };
        *passed = reach.passed.max(*passed);
        let first = self.timebase.overtake(page.old(), reach);
        if let Some(machine) = self.leaps {
            (machine.keep_utc_in_order)(self, page.old(), reach);
        }
        first
    }

    #[inline(never)]
    fn finish_all(&mut self, page: &TimePage) {
        let Timebase { frame, origin, resolutions, .. } = &self.timebase;
        page.finish(frame, origin);
        page.finish_rest(origin, (self.stale == Stale::Everything).then_some(&self.scales));
        page.set_resolutions(*resolutions);
        self.end_second(page);
        self.sum.forget_changes();
        (self.stale, self.steps_published) = (Stale::Frame, self.steps);
    }

    /// A leap that is announced or withdrawn just before its edge, or during a smear, gives a UTC
    /// that may be behind what readers have seen meanwhile. UTC then stands until it has caught up.
    pub(super) fn keep_utc_in_order(&mut self, old: &Slot, reach: Reach) {
        if self.steps == self.steps_published {
            let monotonic = old.monotonic(reach.limit);
            let shown = old.scales().utc(monotonic).since_epoch();
            let repeats = self.leap_mode() == LeapMode::Repeat && self.scales.leapt(monotonic) < 0;
            if !repeats && self.scales.utc(monotonic).since_epoch() < shown {
                self.scales.least_utc = shown;
                self.touch();
            }
        }
    }

    /// The monotonic time at which the writer next has work, and whether UTC is plain until then.
    #[inline(never)]
    fn next_wake(&self) -> (Span, bool) {
        let outlook =
            |machine: &LeapMachine<Self>| (machine.outlook)(&self.scales, self.monotonic());
        let machine = self.leaps.filter(|_| !self.scales.is_plain());
        let (plain, leap) = machine.map_or((true, Span::MAX), outlook);
        (self.next_event().max(self.next_second()).min(leap), plain)
    }

    #[inline(never)]
    fn aim(&mut self, page: &TimePage) {
        let (wake, plain) = self.next_wake();
        self.timebase.aim(page.new_copy(), wake, self.scales.utc_offset, plain);
    }

    #[inline(never)]
    fn write_main_copy(&mut self, page: &TimePage) {
        if self.has_news() {
            (self.alarm, self.timebase.origin.due) = (Span::MIN, 0);
        }
        self.show_utc_in_frame();
        let Timebase { frame, stretch, origin, .. } = &self.timebase;
        page.write_frame(frame, stretch);
        page.write_rest(stretch, origin, (self.stale == Stale::Everything).then_some(&self.scales));
    }

    #[cold]
    #[inline(never)]
    fn show_utc_in_frame(&mut self) {
        self.timebase.frame.utc = self.now().since_epoch();
    }
}
