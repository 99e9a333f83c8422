//! polsr, a Predictive-OLSR mesh router for drones.
