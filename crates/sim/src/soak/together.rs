//! Boards that are switched on within a second of each other, and meet by advertising. The first is
//! a Reference with a right RTC, and the others are Primaries with wrong ones.
//!
//! A Primary's time is a vote's, so only the Reference is held to true time.

use std::rc::Rc;

use anyhow::{Result, ensure};
use syncclock_timesync::{ServerType, TimeSync};

use super::board::BoardRig;
use super::draw::Dice;
use super::judge::Look;
use super::rig::Rig;
use super::story::{Hardware, Machine};
use super::tally::Tally;
use crate::net::{Mailbox, address, settings};
use crate::seconds;

const OPERATIONS: usize = 100;

struct Member {
    rig: Rc<BoardRig>,
    timesync: Box<TimeSync>,
    mailbox: Mailbox,
    /// When it is switched on, and when its network time next wants to run.
    starts: f64,
    due: f64,
}

impl Member {
    fn new(dice: &mut Dice, first: &Machine, index: usize) -> Result<Self> {
        let (parts, starts) = (dice.board(), dice.0.f64());
        let machine = Machine {
            boots_at: first.boots_at + (starts * 1e9) as i64,
            rtc_ahead: if index == 0 { 0.0 } else { dice.either_way(5.0, 500.0) },
            tickless: true,
            ..dice.machine(Hardware::Board(parts))
        };
        let kind = if index == 0 { ServerType::Reference } else { ServerType::Primary };
        let mut timesync = Box::new(TimeSync::new(std::array::from_fn(|_| dice.0.u8(..))));
        timesync.configure(settings(kind, &[]))?;
        let rig = BoardRig::new(machine, parts);
        rig.boot()?;
        Ok(Self { rig, timesync, mailbox: Mailbox::default(), starts, due: starts })
    }
}

/// Each operation is a wait. `tell` is given a line for each.
pub fn play(dice: &mut Dice, tally: &mut Tally, tell: Option<&dyn Fn(String)>) -> Result<()> {
    let hardware = Hardware::Board(dice.board());
    let first = dice.machine(hardware);
    let members = (0..dice.pick(&[3, 3, 4, 8])).map(|index| Member::new(dice, &first, index));
    let (mut members, mut now) = (members.collect::<Result<Vec<_>>>()?, 0.0);
    for _ in 0..OPERATIONS {
        let end = now + dice.between(0.01, 4.0);
        while let Some(index) = (0..members.len())
            .min_by(|&a, &b| members[a].due.total_cmp(&members[b].due))
            .filter(|&index| members[index].due < end)
        {
            serve(&mut members, index, first.delay);
        }
        now = end;
        let looks = Vec::from_iter(members.iter().map(|member| Look::at(&*member.rig)));
        if let Some(tell) = tell {
            let errors = Vec::from_iter(looks.iter().map(|look| look.error));
            tell(format!("{now:.3}: the Reference and the Primaries are out by {errors:.3?}"));
        }
        let fell = members.iter().find_map(|member| member.rig.reads().fell.get());
        ensure!(fell.is_none(), "no read goes back: {fell:?}");
        let (error, rtc) = (looks[0].error, looks[0].rtc.error);
        ensure!(error.abs() < 1.1, "a right Reference stays right: it is {error} s out");
        ensure!(rtc.abs() < 1.1, "a good RTC stays good: the Reference's is {rtc} s out");
        tally.operations += 1;
    }
    Ok(())
}

/// Runs a member up to the time that it asked for, and carries what it then sends.
fn serve(members: &mut [Member], index: usize, delay: f64) {
    let Member { rig, timesync, mailbox, starts, due } = &mut members[index];
    let now = *due;
    rig.run((now - *starts - rig.awake()).max(0.0));
    *due = now + seconds(timesync.run(rig.clock(), mailbox)).max(1e-3);
    mailbox.notices.clear();
    for (to, payload) in std::mem::take(&mut mailbox.sent) {
        for (other, member) in members.iter_mut().enumerate() {
            if other != index && member.starts <= now && to.is_none_or(|to| to == address(other)) {
                member.mailbox.incoming.push_back((address(index), payload.clone()));
                member.due = member.due.min(now + delay);
            }
        }
    }
}
