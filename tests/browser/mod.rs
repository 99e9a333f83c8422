//! One tab of headless Chromium, driven by the DevTools protocol over a pipe, so no port is opened.

use std::{
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

use polsr_lab::wait_until;
use serde_json::{Value, json};
use tempfile::TempDir;

/// Generous, since it is reached only when a test fails.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Browser {
    chromium: Child,
    messages: Receiver<Value>,
    events: Vec<Value>,
    last_id: u64,
    tab: Option<Value>,
    _profile: TempDir,
}

impl Browser {
    pub fn open(page: &Path, width: u32) -> Self {
        Self::visit(&format!("file://{}", page.display()), [width, 1000])
    }

    pub fn visit(url: &str, size: [u32; 2]) -> Self {
        let profile = TempDir::new().unwrap();
        let mut chromium = Command::new("sh")
            // Chromium reads commands from descriptor 3 and answers on 4.
            .args(["-c", r#"exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#, "sh"])
            .args(["--headless", "--remote-debugging-pipe", "--disable-gpu", "--no-first-run"])
            .args(["--disable-background-networking", "--disable-component-update"])
            .args(["--disable-sync", "--disable-quic", "--no-proxy-server"])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .args(nix::unistd::geteuid().is_root().then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, messages) = mpsc::channel();
        let mut answers =
            BufReader::new(chromium.stdout.take().unwrap()).split(0).map_while(Result::ok);
        thread::spawn(move || {
            answers.try_for_each(|json| sender.send(serde_json::from_slice(&json).unwrap()))
        });

        let mut browser = Self {
            chromium,
            messages,
            events: Vec::new(),
            last_id: 0,
            tab: None,
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": target["targetId"], "flatten": true});
        browser.tab = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser.resize(size);
        browser.call("Page.navigate", json!({"url": url}));
        browser.wait_until("location.protocol != 'about:' && document.readyState == 'complete'");
        browser
    }

    pub fn resize(&mut self, [width, height]: [u32; 2]) {
        let window =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", window);
    }

    pub fn eval(&mut self, script: &str) -> Value {
        let mut answer =
            self.call("Runtime.evaluate", json!({"expression": script, "returnByValue": true}));
        assert!(answer["exceptionDetails"].is_null(), "{script}: {answer}");
        answer["result"]["value"].take()
    }

    pub fn wait_until(&mut self, script: &str) {
        wait_until(script, || self.eval(script) == true);
    }

    /// The text of each element that a CSS selector matches.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let script =
            format!("[...document.querySelectorAll({selector:?})].map(e => e.textContent)");
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    /// Presses the mouse on an element, this share of the way across it.
    pub fn click(&mut self, selector: &str, across: f64) {
        let at = self.eval(&format!(
            "{{ const element = document.querySelector({selector:?});
                element.scrollIntoView({{block: 'center'}});
                const box = element.getBoundingClientRect();
                [box.x + box.width * {across}, box.y + box.height / 2] }}"
        ));
        for kind in ["mousePressed", "mouseReleased"] {
            let event =
                json!({"type": kind, "x": at[0], "y": at[1], "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    /// Picks an option of the `<select>` with this id.
    pub fn select(&mut self, id: &str, option: usize) {
        self.eval(&format!(
            "{{ const list = document.getElementById({id:?});
                list.selectedIndex = {option};
                list.dispatchEvent(new Event('change')) }}"
        ));
    }

    /// The page has thrown nothing, logged nothing, and asked for nothing but itself, or
    /// what its own server has.
    #[track_caller]
    pub fn assert_quiet(&mut self) {
        // Earlier events arrive ahead of this answer.
        self.eval("0");
        let all = |method: &str| {
            self.events.iter().filter(|event| event["method"] == method).collect::<Vec<_>>()
        };
        for method in ["Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded"] {
            assert!(all(method).is_empty(), "{:#?}", all(method));
        }
        let requests = all("Network.requestWillBeSent");
        let urls = Vec::from_iter(
            requests.iter().map(|it| it["params"]["request"]["url"].as_str().unwrap()),
        );
        let is_own = |url: &&str| {
            urls[0].starts_with("http:") && url.starts_with(urls[0]) || *url == "data:,"
        };
        assert!(urls[1..].iter().all(is_own), "{urls:#?}");
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        let mut command = json!({"id": self.last_id, "method": method, "params": params});
        if let Some(tab) = &self.tab {
            command["sessionId"] = tab.clone();
        }
        let sent =
            self.chromium.stdin.as_ref().unwrap().write_all(format!("{command}\0").as_bytes());
        loop {
            let message =
                sent.as_ref().ok().and_then(|()| self.messages.recv_timeout(PATIENCE).ok());
            let mut message = message
                .unwrap_or_else(|| panic!("no answer to {method}; is chromium on the PATH?"));
            if message["id"] == self.last_id {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Waiting closes the pipe, at which Chromium ends its children and itself.
        if thread::panicking() {
            let _ = self.chromium.kill();
        }
        let _ = self.chromium.wait();
    }
}
