"""Headless Chromium on one local file, with its own networking switched off."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP, PHONE = (1280, 800), (390, 844)
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS, timeout=300_000)


@contextmanager
def opened(browser, path, size=LAPTOP, **options):
    """The page. Any console error, dialog or request for something else fails the test."""
    viewport = dict(zip(("width", "height"), size, strict=True))
    page = browser.new_page(viewport=viewport, offline=True, **options)
    page.set_default_timeout(300_000)
    trouble, requests = [], []
    page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.absolute().as_uri())
    yield page
    page.close()
    assert not trouble
    # A download is made in the page itself.
    assert [url for url in requests if not url.startswith(("blob:", "data:"))] == [
        path.absolute().as_uri()
    ]
