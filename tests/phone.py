"""The page in headless Chromium, at a phone's width."""

import base64
import os
import shutil
from pathlib import Path

from harness import wait_for
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

PHONE_WIDTH = 390


def open_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
                 "disable-component-update", "disable-sync", "disable-dev-shm-usage", "no-proxy-server",
                 "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 *(["no-sandbox"] if os.geteuid() == 0 else [])):
        options.add_argument(f"--{flag}")
    options.add_experimental_option(
        "mobileEmulation", {"deviceMetrics": {"width": PHONE_WIDTH, "height": 844, "pixelRatio": 1}})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


class Page:
    def __init__(self, browser, served, query=""):
        self.browser = browser
        browser.get("about:blank")
        browser.get_log("browser")
        browser.get(served.url + query)

    def each(self, selector, expression="e.textContent"):
        return self.browser.execute_script(
            f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})", selector)

    def text(self):
        return self.each("body", "e.innerText")[0]

    def wait(self, words):
        wait_for(lambda: words in self.text(), self.text)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def tap(self, selector):
        wait_for(self.find(selector).is_displayed, self.text)
        self.browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", self.find(selector))
        self.find(selector).click()

    def shown_buttons(self):
        return [text for text in self.each("#actions button", "e.hidden ? '' : e.textContent") if text]

    def check_accessibility(self, axe):
        self.browser.execute_script(Path(axe).read_text())
        found = self.browser.execute_async_script("axe.run().then(arguments[0])")["violations"]
        assert not [(each["id"], node["html"], node["failureSummary"]) for each in found for node in each["nodes"]]

    def check_look(self, name):
        """Light and dark. SCREENSHOTS=FOLDER also saves the page there, and AXE=axe.min.js runs axe-core."""
        assert self.each("html", "e.scrollWidth") == [PHONE_WIDTH]
        colours = set()
        for scheme in ("dark", "light"):
            self.browser.execute_cdp_cmd(
                "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
            colours.update(self.each("body", "getComputedStyle(e).color"))
            if axe := os.environ.get("AXE"):
                self.check_accessibility(axe)
            if folder := os.environ.get("SCREENSHOTS"):
                clip = {"x": 0, "y": 0, "width": PHONE_WIDTH, "scale": 1,
                        "height": min(1900, self.each("html", "e.scrollHeight")[0])}
                shot = self.browser.execute_cdp_cmd(
                    "Page.captureScreenshot", {"clip": clip, "captureBeyondViewport": True})
                Path(folder, f"{name}-{scheme}.png").write_bytes(base64.b64decode(shot["data"]))
        assert len(colours) == 2
