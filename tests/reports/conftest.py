"""A headless browser for the pages, which must work offline and without an error."""

import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
LOCAL = ("file:", "data:", "blob:", "about:")


# Playwright keeps an event loop running in this thread, which other modules must not inherit.
@pytest.fixture(scope="module")
def chromium():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("there is no Chromium on PATH")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A blank tab. The test fails on a console error, an exception or a network request."""
    context = chromium.new_context(viewport={"width": 1280, "height": 800}, offline=True)
    tab, faults = context.new_page(), []

    def logged(message):
        if message.type == "error":
            faults.append(f"console error: {message.text}")

    def requested(request):
        if not request.url.startswith(LOCAL):
            faults.append(f"network request: {request.url}")

    tab.on("console", logged)
    tab.on("pageerror", lambda error: faults.append(f"exception: {error}"))
    context.on("request", requested)
    tab.set_default_timeout(15_000)
    yield tab
    context.close()
    assert not faults, "\n".join(faults)
