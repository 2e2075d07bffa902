"""Use the pages of TestThePageWorksInChromium, offline, and fail on any error or request."""

import csv
import sys
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

MARKUP = "</script><img src=x onerror=alert(1)>"


def use_small(page: Page) -> None:
    for panel in "#topics", "#words", "#documents", "#warnings", "#settings", "#column":
        expect(page.locator(panel)).to_contain_text(MARKUP)
    expect(page.locator("#words")).to_contain_text("\\u001b[2Jred")
    expect(page.locator("#command")).to_have_text("stickbreak fit '</script>.csv' --seed 3 -o again")
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#trace svg")).to_have_count(3)
    expect(page.locator("#shares circle")).to_have_count(12)

    title, keys = page.locator("#topic-title"), page.keyboard
    for key in "Tab", "Tab", "ArrowDown", "ArrowDown":
        keys.press(key)
    expect(title).to_contain_text("Topic 2: w20 w21")
    keys.press("Tab")
    keys.press("ArrowRight")
    expect(page.locator(".cloud text")).to_have_count(10)
    keys.press("Tab")
    keys.press("End")
    expect(page.locator("#lambda")).to_have_text("λ = 1.0")
    keys.press("/")
    keys.type("W43")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    expect(title).to_contain_text("Topic 4")
    keys.type("x")
    expect(page.locator("#found")).to_contain_text("No such word")
    page.locator("#map circle").nth(5).click()
    expect(title).to_contain_text("Topic 5")

    page.select_option("#column", index=1)
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8", newline="") as lines:
        rows = list(csv.DictReader(lines))
    assert len(rows) == 8 * 6 and "'=cmd()" in {row["value"] for row in rows}, rows

    backgrounds = set()
    for dark in False, True:
        page.emulate_media(color_scheme="dark" if dark else "light")
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2


def use_large(page: Page) -> None:
    expect(page.locator("#map circle")).to_have_count(1000)
    page.select_option("#column", label="desk")
    expect(page.locator("#shares li")).to_have_count(10)
    page.click("#all-groups")
    expect(page.locator("#shares li")).to_have_count(20)
    page.locator("#topics").press("End")
    expect(page.locator("#topic-title")).to_contain_text("Topic 999")
    expect(page.locator("#item-999")).to_be_in_viewport()
    page.reload()
    expect(page.locator("#topic-title")).to_contain_text("Topic 999")


def use_bare(page: Page) -> None:
    expect(page.locator("h1")).to_have_text("1 topic")
    expect(page.locator("#documents")).to_contain_text("without the corpus")


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=sys.argv[1])
    page = browser.new_context(offline=True).new_page()
    addresses = [Path(path).as_uri() for path in sys.argv[2:]]
    problems: list[object] = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("request", lambda request: None if request.url in addresses else problems.append(request.url))
    for address, use in zip(addresses, [use_small, use_large, use_bare], strict=True):
        page.set_viewport_size({"width": 1280, "height": 800})
        page.goto(address)
        assert not problems, problems
        use(page)
        page.set_viewport_size({"width": 360, "height": 640})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, "too wide for a phone"
        assert "NaN" not in page.locator("main").inner_html()
        assert not problems, problems
    browser.close()
