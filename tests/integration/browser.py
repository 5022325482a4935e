"""Headless Chromium for tests."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 375, "height": 740}


@contextmanager
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-quic"])
        yield browser
        browser.close()


@contextmanager
def tab(browser, **settings):
    """A page, whose `complaints` are its console errors, exceptions and dialogs."""
    context = browser.new_context(**{"viewport": DESKTOP, **settings})
    context.set_default_timeout(60_000)
    page = context.new_page()
    page.complaints = complaints = []
    page.on("console", lambda line: line.type in ("error", "warning") and complaints.append(line))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: (complaints.append(dialog), dialog.dismiss()))
    try:
        yield page
    finally:
        context.close()
