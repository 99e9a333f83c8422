//! One scrape's page, in Prometheus's text format.
//!
//! A recorder cannot remove a series, so each page has its own: a neighbour that has left is simply
//! never recorded.

use metrics::{Key, Label, Level, Metadata, Recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

const METADATA: Metadata = Metadata::new(module_path!(), Level::INFO, None);

pub struct Page {
    recorder: PrometheusRecorder,
    /// The counters that the recorder cannot hold.
    fractional: String,
}

/// A series' labels and its value.
pub type Series<T> = (Vec<Label>, T);

impl Page {
    /// The first call in a process blocks for up to 0.2 s, while the recorder calibrates a clock.
    pub fn new() -> Self {
        Self { recorder: PrometheusBuilder::new().build_recorder(), fractional: String::new() }
    }

    pub fn gauge(
        &mut self,
        name: &'static str,
        help: &'static str,
        series: impl IntoIterator<Item = Series<f64>>,
    ) {
        self.recorder.describe_gauge(name.into(), None, help.into());
        for (labels, value) in series {
            self.recorder.register_gauge(&Key::from_parts(name, labels), &METADATA).set(value);
        }
    }

    pub fn counter(
        &mut self,
        name: &'static str,
        help: &'static str,
        series: impl IntoIterator<Item = Series<u64>>,
    ) {
        self.recorder.describe_counter(name.into(), None, help.into());
        for (labels, total) in series {
            let key = Key::from_parts(name, labels);
            self.recorder.register_counter(&key, &METADATA).absolute(total);
        }
    }

    /// The recorder's counters are integers, which a total in seconds is not.
    pub fn fractional_counter(&mut self, name: &'static str, help: &'static str, total: f64) {
        self.fractional +=
            &format!("# HELP {name} {help}\n# TYPE {name} counter\n{name} {total}\n");
    }

    pub fn render(self) -> String {
        // The recorder spells infinity as Rust does.
        self.recorder.handle().render().replace("} inf\n", "} +Inf\n") + &self.fractional
    }
}

/// The exporter takes a backslash before a quote or another backslash for an escape, and drops it.
/// Doubled, every backslash survives.
pub fn label(name: &'static str, value: impl ToString) -> Label {
    Label::new(name, value.to_string().replace('\\', r"\\"))
}
