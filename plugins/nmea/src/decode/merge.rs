//! Merges the sentences that share a time of day into one epoch.

use super::{
    calendar::Calendar,
    epoch::Epoch,
    report::{Rank, Report},
};

#[derive(Debug, Default)]
pub struct Merger {
    /// The newest epoch, and the sentence that gave its position.
    current: Option<(Epoch, Rank)>,
    calendar: Calendar,
}

impl Merger {
    /// Returns the current epoch if `report` began it or added to it. Only a fix begins one, so a
    /// frozen receiver gives no more epochs even while its ZDA clock runs on.
    pub fn add(&mut self, report: Report) -> Option<Epoch> {
        let before = self.current.map(|(epoch, _)| epoch);
        match report {
            Report::Fix { rank, time_of_day, date, position, velocity } => {
                if let Some(date) = date {
                    self.calendar.set_from_rmc(date, time_of_day);
                }
                match &mut self.current {
                    Some((epoch, best)) if epoch.time_of_day == time_of_day => {
                        if rank > *best {
                            let alt_m = position.alt_m.or(epoch.position.alt_m);
                            (epoch.position, *best) = (position, rank);
                            epoch.position.alt_m = alt_m;
                        }
                        epoch.velocity = epoch.velocity.or(velocity);
                    }
                    _ => {
                        self.current = Some((Epoch { time_of_day, date, position, velocity }, rank))
                    }
                }
            }
            Report::Velocity(velocity) => {
                self.current.as_mut()?.0.velocity.get_or_insert(velocity);
            }
            Report::Date { time_of_day, date } => self.calendar.set_from_zda(date, time_of_day),
        }
        let (epoch, _) = self.current.as_mut()?;
        if epoch.date.is_none() || matches!(report, Report::Fix { date: Some(_), .. }) {
            epoch.date = self.calendar.move_to(epoch.time_of_day);
        }
        Some(*epoch).filter(|epoch| Some(*epoch) != before)
    }
}
