"""A page in headless Chromium, which is driven by its DevTools protocol through two pipes."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --no-first-run --disable-background-networking --disable-component-update "
    "--disable-sync --disable-quic --remote-debugging-pipe"
).split() + ["--no-sandbox"] * (os.geteuid() == 0)


@contextmanager
def opened(file, width):
    """The file in a window of this width, and 800 pixels high."""
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Chromium reads from descriptor 3 and writes to 4. The time limit ends a wait for an event.
        command = ["sh", "-c", 'exec timeout 120 "$@" 3<&0 4>&1 >/dev/null', "sh", CHROMIUM, *FLAGS]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, f"--user-data-dir={folder}/profile"], **pipes) as process:
            try:
                yield Page(process, file, width, Path(folder) / "downloads")
            finally:
                process.terminate()


class Page:
    def __init__(self, process, file, width, downloads):
        self.process, self.downloads = process, downloads
        self.session, self.events, self.unread = {}, [], b""
        self.call(
            "Browser.setDownloadBehavior", behavior="allow", downloadPath=str(downloads), eventsEnabled=True
        )
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False
        )
        self.call("Page.enable")
        self.call("Page.navigate", url=file.as_uri())
        self._wait("Page.loadEventFired")

    def call(self, method, **params):
        self.process.stdin.write(
            json.dumps({"id": 1, "method": method, "params": params} | self.session).encode() + b"\0"
        )
        self.process.stdin.flush()
        while "id" not in (message := self._read()):
            self.events.append(message)
        assert "error" not in message, message
        return message["result"]

    def _read(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "Chromium has ended"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def _wait(self, method, **params):
        while True:
            event = self.events.pop(0) if self.events else self._read()
            if event["method"] == method and params.items() <= event["params"].items():
                return event["params"]

    def value(self, expression):
        found = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def each(self, selector, expression):
        """The expression's value for each element `e` that is selected."""
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def overflow(self):
        return self.value("document.documentElement.scrollWidth - document.documentElement.clientWidth")

    def bottom(self, selector):
        return self.each(selector, "e.getBoundingClientRect().bottom")[0]

    def press(self, selector, key):
        """Give an element the focus, and press Enter or the space bar."""
        self.each(selector, "e.focus()")
        code = {
            "Enter": {"text": "\r", "windowsVirtualKeyCode": 13},
            " ": {"text": " ", "windowsVirtualKeyCode": 32},
        }
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key, **code[key])

    def save(self, name):
        """The bytes that the link for this file saves."""
        time.sleep(0.11)  # Chromium drops the downloads beyond ten in a second
        self.press(f"a[download={json.dumps(name, ensure_ascii=False)}]", "Enter")
        begun = self._wait("Browser.downloadWillBegin")
        self._wait("Browser.downloadProgress", guid=begun["guid"], state="completed")
        return (self.downloads / name).read_bytes()
