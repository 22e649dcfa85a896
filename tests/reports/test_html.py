"""The HTML report, in headless Chromium with the network off."""

import shutil
from contextlib import contextmanager

import pytest
from applications import Application
from documents import HOSTILE, KINDS, results_of, with_hostile_names, with_hostile_urls
from playwright.sync_api import expect, sync_playwright
from sites import MIB, zipf_keys

import tracekit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=60_000)


@contextmanager
def opened(results, width=1100):
    """Anything in the console, any dialog and any request beyond the file itself fail the test."""
    path, faults = tracekit.report(results, "a.html", force=True).resolve(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_context(offline=True, viewport={"width": width, "height": 800}).new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        settle(page)
        yield page
        browser.close()
    assert faults == []


def settle(page):
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")


def hint_at(page, point):
    point.evaluate("point => point.scrollIntoView({block: 'center'})")
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".hovertext")


@pytest.mark.slow
def test_hovering_switching_and_sorting(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="lru,fifo,belady", sizes="2,20,200")
    with opened(results) as page:
        curves = page.locator("#plot-0 .scatterlayer .trace")
        rate = results.table.filter(policy="belady", cache_size=200)["hit_rate"].item()
        hint = hint_at(page, curves.last.locator(".point").last)
        expect(hint).to_have_text(f"beladyHit rate (%): {100 * rate:.2f}Cache size (items): 200")

        page.get_by_label("belady", exact=True).uncheck()
        expect(curves).to_have_count(2)
        expect(page.locator("#plot-1 .scatterlayer .trace")).to_have_count(2)
        expect(page.locator("#switches summary")).to_contain_text("1 switched off")
        page.locator("#plot-0 .legend .traces", has_text="belady").locator(".legendtoggle").click()
        expect(curves).to_have_count(3)
        expect(page.get_by_label("belady", exact=True)).to_be_checked()

        table = page.locator("table", has_text="fifo").filter(has=page.get_by_role("button", name="200"))
        order = results.table.filter(cache_size=2).sort("hits")["policy"].to_list()
        for wanted in (order, order[::-1]):
            table.locator("th").nth(1).click()
            expect(table.locator("tbody td:first-child")).to_have_text(wanted)
        table.locator("th").first.click()
        expect(table.locator("tbody td:first-child")).to_have_text(["belady", "fifo", "lru"])


def test_sizes_are_sorted_by_their_values(zipf_trace):
    with opened(tracekit.replay(zipf_trace, policies="lru,fifo", sizes="900B,3KiB,2MiB", object_size=100)) as page:
        table = page.locator("table").first
        table.locator("th").first.dblclick()
        expect(table.locator("tbody td:first-child")).to_have_text(["2 MiB", "3 KiB", "900 B"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_drawn_within_the_width_of_a_phone(kind):
    with opened(results_of(kind), width=360) as page:
        assert page.locator(".plot").count() == page.locator(".plot:has(.scatterlayer .trace)").count() > 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        is_cut_off = """texts => texts.filter(text => {
            const [own, plot] = [text, text.closest(".plot")].map(each => each.getBoundingClientRect());
            return own.width && Math.max(plot.left - own.left, own.right - plot.right, own.bottom - plot.bottom) > 1;
        }).map(text => text.textContent)"""
        assert page.locator(".plot text").evaluate_all(is_cut_off) == []


@pytest.mark.slow
def test_urls_and_key_patterns_stay_text():
    with opened(with_hostile_urls(results_of("advice"))) as page:
        assert set(HOSTILE) <= set(page.locator("td").all_text_contents())
        assert page.locator("img").count() == 0
    patterns = {"</script>:{}": 600, "%_a&b:{}": 600, "../x:{}": 600}
    Application.of(zipf_keys(3000, 500), 1500, patterns=patterns).write("redis", 2 * MIB)
    with opened(tracekit.advise("redis.log")) as page:
        assert {each.format("*") for each in patterns} <= set(page.locator("td").all_text_contents())


@pytest.mark.slow
def test_names_stay_text_in_the_figures():
    def squeezed(texts):
        return {"".join(text.split()) for text in texts}

    with opened(with_hostile_names(results_of("many traces"))) as page:
        labels = HOSTILE[:0:-1]
        assert set(page.locator("#switches label").all_text_contents()) == set(labels)
        assert squeezed(page.locator("#plot-0 .legendtext").all_text_contents()) == squeezed(labels)
        assert set(HOSTILE[:6]) <= set(page.locator(".title").all_text_contents())
        hint = hint_at(page, page.locator("#plot-0 .scatterlayer .trace").last.locator(".point").last)
        expect(hint).to_contain_text(labels[-1])
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 3)
