"""Headless Chromium, for the tests that open a page."""

import contextlib
import json
import os
import shutil

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CHROMEDRIVER = shutil.which("chromedriver")
_FLAGS = """--headless --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1280,1000
    --use-angle=swiftshader --enable-unsafe-swiftshader"""


@contextlib.contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in _FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(CHROMEDRIVER)) as browser:
        yield browser


def open_page(browser, file):
    """Load a page, and wait until every figure is drawn."""
    browser.get("about:blank")
    browser.get_log("browser"), browser.get_log("performance")
    browser.get(file.as_uri())
    wait_for(browser, "document.body.dataset.drawn")


def wait_for(browser, condition):
    WebDriverWait(browser, 90, 0.1).until(lambda _: browser.execute_script(f"return {condition}"))


def console_errors(browser):
    return [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def requests(browser):
    """The addresses that were asked for since the page was opened, itself included."""
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    sent = (event for event in events if event["method"] == "Network.requestWillBeSent")
    addresses = (event["params"]["request"]["url"] for event in sent)
    return [address for address in addresses if not address.startswith(("data:", "blob:"))]
