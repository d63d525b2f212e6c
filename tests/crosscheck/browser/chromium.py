"""One tab of headless Chromium, driven over the DevTools protocol on a pair of pipes. It is kept off the network."""

import base64
import json
import os
import select
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",  # Containers have no user namespaces, and the only pages are our own.
    "--no-first-run",
    "--hide-scrollbars",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
PATIENCE_SECONDS = 120


class Tab:
    def __init__(self, commands: int, replies: int) -> None:
        self.commands, self.replies = commands, replies
        self.unread = b""
        self.last_id = 0
        self.session: dict[str, str] = {}
        self.events: list[dict[str, Any]] = []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = {"sessionId": self.call("Target.attachToTarget", flatten=True, **target)["sessionId"]}
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1280, 900)

    def receive(self) -> dict[str, Any]:
        while b"\0" not in self.unread:
            is_ready = select.select([self.replies], [], [], PATIENCE_SECONDS)[0]
            if not (more := is_ready and os.read(self.replies, 1 << 20)):
                raise RuntimeError("Chromium does not answer")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        message: dict[str, Any] = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **parameters: Any) -> Any:
        self.last_id += 1
        message = {"id": self.last_id, "method": method, "params": parameters, **self.session}
        os.write(self.commands, json.dumps(message).encode() + b"\0")
        while (reply := self.receive()).get("id") != self.last_id:
            pass
        if "error" in reply:
            raise RuntimeError(f"{method}: {reply['error']}")
        return reply["result"]

    def resize(self, width: int, height: int) -> None:
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def open(self, page: Path) -> None:
        self.events.clear()
        self.call("Page.navigate", url=page.resolve().as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        self.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")

    def evaluate(self, expression: str) -> Any:
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        if "exceptionDetails" in reply:
            raise RuntimeError(f"{reply['result'].get('description')}; before that: {self.errors()}")
        return reply["result"].get("value")

    def seen(self, method: str) -> list[Any]:
        return [event["params"] for event in self.events if event["method"] == method]

    def errors(self) -> list[str]:
        """Since the page was opened: exceptions, console messages, and what the browser has refused."""
        thrown = [event["exceptionDetails"] for event in self.seen("Runtime.exceptionThrown")]
        logged = [event["entry"] for event in self.seen("Log.entryAdded")]
        return (
            [details.get("exception", {}).get("description", details["text"]) for details in thrown]
            + [str(event["args"]) for event in self.seen("Runtime.consoleAPICalled")]
            + [entry["text"] for entry in logged if entry["level"] == "error"]
        )

    def screenshot(self, bottom_of: str = "body") -> bytes:
        """A PNG of the page, down to the end of the element that the selector finds."""
        box = f"document.querySelector({json.dumps(bottom_of)}).getBoundingClientRect()"
        width, height = self.evaluate(f"[innerWidth, Math.ceil({box}.bottom + scrollY) + 16]")
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        return base64.b64decode(self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)["data"])


@contextmanager
def headless_tab() -> Iterator[Tab]:
    (its_commands, commands), (replies, its_replies) = os.pipe(), os.pipe()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        # Chromium reads descriptor 3 and writes 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
        command = [*shell, os.environ.get("CHROMIUM", "chromium"), *FLAGS, f"--user-data-dir={profile}"]
        with subprocess.Popen(command, stdin=its_commands, stdout=its_replies) as browser:
            os.close(its_commands)
            os.close(its_replies)
            try:
                yield Tab(commands, replies)
            finally:
                browser.terminate()
                os.close(commands)
                os.close(replies)
