"""Make the tutorial's picture: `python -m tests.algorithms.analysis.picture kuhn.html show.png`."""

import sys
from pathlib import Path

from tests.reports.browser import chromium, opened


def main(page_file, picture):
    """The page after its first move, down to the inferences."""
    with chromium() as browser, opened(browser, Path(page_file), (1200, 800)) as page:
        page.locator(".move").first.click()
        page.wait_for_selector("#comparison:visible")
        page.mouse.move(0, 0)
        box = page.locator("#inference").bounding_box()
        clip = {"x": 0, "y": 0, "width": 1200, "height": box["y"] + box["height"] + 8}
        page.screenshot(path=picture, full_page=True, clip=clip)


if __name__ == "__main__":
    main(*sys.argv[1:])
