//! The networks that we are a gateway to, and those that we no longer are.

use ipnet::IpNet;

/// Floods are not acknowledged, so a withdrawal goes with this many TCs.
const WITHDRAWALS: u8 = 3;

#[derive(Debug)]
pub struct Networks {
    announced: Vec<IpNet>,
    withdrawn: Vec<IpNet>,
    withdrawals_left: u8,
}

impl Networks {
    pub fn new(announced: Vec<IpNet>) -> Self {
        Self { announced, withdrawn: Vec::new(), withdrawals_left: 0 }
    }

    pub fn announced(&self) -> &[IpNet] {
        &self.announced
    }

    /// Says whether that is a change.
    pub fn set(&mut self, networks: Vec<IpNet>) -> bool {
        if networks == self.announced {
            return false;
        }
        self.withdrawn.append(&mut self.announced);
        self.withdrawn.retain(|network| !networks.contains(network));
        self.withdrawals_left = WITHDRAWALS;
        self.announced = networks;
        true
    }

    /// Those to withdraw with the TC that is leaving.
    pub fn next_withdrawal(&mut self) -> Vec<IpNet> {
        self.withdrawals_left = self.withdrawals_left.saturating_sub(1);
        match self.withdrawals_left {
            0 => std::mem::take(&mut self.withdrawn),
            _ => self.withdrawn.clone(),
        }
    }
}
