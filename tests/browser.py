"""Headless Chromium, kept off the network."""

import contextlib
import os
import shutil

from selenium import webdriver

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
_OFFLINE = "background-networking", "component-update", "sync", "quic"


@contextlib.contextmanager
def chromium(width=1280, height=1100):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    flags = ["headless", "no-first-run", f"window-size={width},{height}"]
    flags += [f"disable-{each}" for each in (*_OFFLINE, "gpu", "dev-shm-usage")]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):  # it will not start as root otherwise
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        yield browser
