"""Headless Chromium, kept off the network."""

import contextlib
import json
import os
import re
import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
_OFFLINE = "background-networking", "component-update", "sync", "quic"


@contextlib.contextmanager
def chromium(width=1280, height=800):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    flags = ["headless", "no-first-run", f"window-size={width},{height}"]
    flags += [f"disable-{each}" for each in (*_OFFLINE, "gpu", "dev-shm-usage")]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):  # it will not start as root otherwise
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        yield browser


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, path, place=""):
        self.browser.get(f"{path.as_uri()}#{place}")

    @contextlib.contextmanager
    def resized(self, width, height):
        size = self.browser.get_window_size()
        self.browser.set_window_size(width, height)
        try:
            yield
        finally:
            self.browser.set_window_size(**size)

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def each(self, selector, expression):
        script = f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})"
        return self.browser.execute_script(script, selector)

    def table(self, name):
        return self.each(f"#{name} tbody tr", "[...e.cells].map(cell => cell.textContent)")

    def press(self, key, shifted=False):
        actions = ActionChains(self.browser)
        if shifted:
            actions.key_down(Keys.SHIFT)
        actions.send_keys(key).key_up(Keys.SHIFT).perform()
        return self.find("#where").text


def story_of(page):
    return json.loads(re.search(r'application/json">(.*?)</script>', page.read_text())[1])
