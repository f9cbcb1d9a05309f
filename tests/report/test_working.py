"""Working in the page with a real mouse and keyboard, in each browser whose driver is installed."""

import json
import os
import re
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import pmsa
from tests.helpers import letters
from tests.places import DATA

GENOME = letters("dna", 6000, 0)
VARIANTS = range(37, 6000, 211)
NAMES = [
    f"isolate {k} <b>{'Lake' if k % 20 == 7 else 'River'}</b> {'of a long name ' * 4}{k}"
    for k in range(80)
]


def row_of(k):
    row = GENOME[:10] + "---" + GENOME[13:] if k == 3 else GENOME
    site = VARIANTS[k] if k < len(VARIANTS) else None
    return row if site is None else row[:site] + "ACGT".replace(row[site], "")[0] + row[site + 1 :]


ROWS = list(map(row_of, range(80)))


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    pmsa.write_report(
        dict(zip(NAMES, ROWS, strict=True)), path := tmp_path_factory.mktemp("page") / "p.html"
    )
    return path.as_uri()


def start_chromium(downloads):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser") or ""
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    for flag in [*flags.split(), *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)]:
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def start_firefox(downloads):
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox") or shutil.which("firefox-esr") or ""
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    return webdriver.Firefox(options, webdriver.FirefoxService(shutil.which("geckodriver")))


@pytest.fixture(
    scope="module",
    params=[("chromedriver", start_chromium), ("geckodriver", start_firefox)],
    ids=["chromium", "firefox"],
)
def browser(request, tmp_path_factory):
    driver, start = request.param
    if not shutil.which(driver):
        pytest.skip(f"{driver} is not installed")
    with start(downloads := tmp_path_factory.mktemp("downloads")) as started:
        started.set_window_size(1280, 1000)
        yield started, downloads


class Page:
    def __init__(self, browser, address, width):
        (self.driver, self.downloads), self.width = browser, width
        # A tab of its own, since the last page may yet write its address and so stop the loading.
        last = self.driver.current_window_handle
        self.driver.switch_to.new_window("tab")
        fresh = self.driver.current_window_handle
        self.driver.switch_to.window(last)
        self.driver.close()
        self.driver.switch_to.window(fresh)
        self.driver.get(f"{address}#order=file")
        is_loaded = "return typeof showAddress === 'function' && document.readyState === 'complete'"
        WebDriverWait(self.driver, 20, 0.05).until(lambda _: self.run(is_loaded))
        # Browsers have a least width of their own, so the page is narrowed inside the window.
        self.run(f"document.documentElement.style.width = '{width - 20}px'; repaint()")

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def run(self, script):
        """As a script of the page's own, since Firefox's driver cannot see the page's constants."""
        own = f"window.answer = JSON.stringify((() => {{ {script} }})() ?? null)"
        own = f"try {{ {own} }} catch (error) {{ window.fault = error.stack }}"
        added = "const tag = document.createElement('script'); tag.text = arguments[0];"
        added += (
            "window.fault = null; document.head.append(tag); return [window.answer, window.fault]"
        )
        answer, fault = self.driver.execute_script(added, own)
        assert fault is None
        return json.loads(answer)

    def actions(self):
        return ActionChains(self.driver, duration=0)

    def to(self, actions, position, column):
        """A position of -1 is on the ruler, and a column of -1 on the names."""
        x, y = self.run(
            "const box = canvas.getBoundingClientRect();"
            f"return [box.left + cellsLeft + ({column} + 0.5) * cell,"
            f"box.top + cellsTop + ({position} + 0.5) * rowHeight]"
        )
        actions.w3c_actions.pointer_action.move_to_location(round(x), round(y))
        actions.w3c_actions.key_action.pause()
        return actions

    def drag(self, start, end):
        self.to(self.to(self.actions(), *start).click_and_hold(), *end).release().perform()

    def saved(self, button, pattern):
        for old in self.downloads.iterdir():
            old.unlink()
        self[button].click()

        def whole(_):
            files = list(self.downloads.iterdir())
            return (
                len(files) == 1 and files[0].match(pattern) and files[0].stat().st_size and files[0]
            )

        return WebDriverWait(self.driver, 20, 0.05).until(whole)

    def pasted(self):
        self.run(
            "document.body.append(Object.assign(document.createElement('textarea'), {id: 'pad'}))"
        )
        self["pad"].send_keys(Keys.CONTROL, "v")
        text = self["pad"].get_property("value")
        self.run("element('pad').remove(); scrollTo(0, 0)")
        return text


@pytest.fixture(params=[1280, 400])
def page(request, browser, address):
    return Page(browser, address, request.param)


def fasta(rows, columns):
    return "".join(f">{NAMES[k]}\n{ROWS[k][columns]}\n" for k in rows)


def test_the_mouse_selects_and_the_selection_leaves_the_page(page):
    page.drag((2, 8), (4, 14))
    assert page.saved("save", "*_9-15.fasta").read_text() == fasta([2, 3, 4], slice(8, 15))
    page.drag((1, -1), (2, -1))
    page["copy"].click()
    assert page.pasted() == fasta([1, 2], slice(None))
    page.drag((-1, 3), (-1, 4))
    assert page.run("return fasta()") == fasta(range(80), slice(3, 5))
    assert page.saved("picture", "*.png").read_bytes().startswith(b"\x89PNG")


def test_the_keyboard_moves_selects_and_copies_and_nothing_shifts(page):
    top = page["viewer"].rect["y"]
    page["viewer"].send_keys(Keys.DOWN * 4, Keys.RIGHT * 13)
    assert re.match(
        rf"column 14 · residue {GENOME[13]}11 .*\n{re.escape(NAMES[3])}",
        page["status"].get_property("textContent"),
    )
    page["viewer"].send_keys(Keys.SHIFT, Keys.DOWN, Keys.LEFT * 2)
    page["viewer"].send_keys(Keys.CONTROL, "c")
    assert page.pasted() == fasta([3, 4], slice(11, 14))
    page["viewer"].send_keys(Keys.END)
    assert page.run("return viewer.scrollLeft") > 5900 * 12
    assert page["viewer"].rect["y"] == top
    assert page.run("return (viewer.clientWidth - cellsLeft) / viewer.clientWidth") > 0.45
    assert page.run("return document.body.scrollWidth") <= page.width


def test_a_reference_is_pinned_and_its_own_positions_are_found(page):
    page.to(page.actions(), 3, -1).double_click().perform()
    page["residue"].send_keys("3000")
    assert page["status"].text.startswith(f"column 3003 · residue {GENOME[3002]}3000")
    drawn = page.run(
        "const drawn = []; pen.fillText = (text) => drawn.push(text);"
        "viewer.scrollTop = 1e6; draw(); return drawn"
    )
    assert [text.split()[1] for text in drawn if str(text).startswith("isolate")][:2] != ["0", "1"]
    assert sum(str(text).startswith("isolate 3 ") for text in drawn) == 1
    page["residue"].send_keys("0")
    assert page["residues"].text == "none there"


def test_every_variant_shows_in_the_overview(page):
    Select(page["compare"]).select_by_value("consensus")
    pixels, coloured = page.run(
        "const { width, height } = miniature;"
        "const { data } = miniature.getContext('2d').getImageData(0, 0, width, height);"
        "const found = []; for (let k = 0; k < data.length; k += 4)"
        "if (data[k] !== data[k + 1] || data[k] !== data[k + 2]) found.push((k / 4) % width);"
        "return [width, found]"
    )
    assert pixels <= page["overview"].rect["width"]
    assert sorted(coloured) == [site * pixels // 6000 for site in VARIANTS]


def test_names_and_motifs_are_stepped_through_and_the_address_keeps_the_view(page):
    page["find"].send_keys("lAKe</", Keys.ENTER, Keys.ENTER)
    assert (page["named"].text, page.run("return cursor[0]")) == ("3 of 4", 47)
    page["motif"].send_keys("GA[T")
    assert page["matches"].text.startswith("not a motif")
    Select(page["compare"]).select_by_value("5")
    page["column"].send_keys("2000")
    state = (
        "return [viewer.scrollLeft, viewer.scrollTop, reference, cursor, isByTree, [...namedRows]]"
    )
    before = page.run(state)
    WebDriverWait(page.driver, 5, 0.05).until(lambda driver: "column=1995" in driver.current_url)
    page.driver.refresh()
    assert page.run(state) == before
    assert page.run("return document.querySelectorAll('b').length") == 0


def cursor_is_in_sight(page):
    page.driver.execute_async_script("requestAnimationFrame(arguments[0])")
    return page.run(
        "const y = viewer.getBoundingClientRect().top + cellsTop + cursor[0] * rowHeight"
        " - viewer.scrollTop;"
        "return y >= 0 && y + rowHeight <= innerHeight && readout.getBoundingClientRect().top >= 0"
    )


def test_the_cursor_goes_along_and_the_keys_go_on_from_there(page):
    page["column"].send_keys("2000", Keys.ENTER)
    page.driver.switch_to.active_element.send_keys(Keys.RIGHT)
    assert page.run("return cursor") == [0, 2000]
    page["residue"].send_keys("300", Keys.ENTER)
    page.driver.switch_to.active_element.send_keys(Keys.DOWN)
    assert page.run("return cursor") == [1, 299]
    Select(page["compare"]).select_by_value("3")
    assert page["residue"].get_property("value") == "297"
    page["motif"].send_keys(GENOME[4000:4014], Keys.ENTER)
    assert page.run("return cursor") == [1, 4000]
    WebDriverWait(page.driver, 5, 0.05).until(lambda driver: "match=1" in driver.current_url)
    page.driver.refresh()
    assert page["matches"].text.startswith("2 of ")


@pytest.mark.parametrize("height", [800, 600])
def test_a_hit_in_the_last_row_and_its_readout_are_in_sight(page, height):
    page.driver.set_window_size(1280, height)
    try:
        page["find"].send_keys("isolate 79 <b>River</b>  ", Keys.ENTER if height < 800 else "")
        assert page["named"].text == "1 of 1"
        assert cursor_is_in_sight(page)
        assert page.run("return readout.scrollWidth <= readout.clientWidth")
    finally:
        page.driver.set_window_size(1280, 1000)


def test_a_selection_outlasts_a_new_order_a_pin_and_a_reload(page):
    page.drag((2, 8), (4, 14))
    page["by-tree"].click()
    page.to(page.actions(), 6, -1).double_click().perform()
    assert page.run("return reference === rowAt(6)")
    expected = sorted(fasta([2, 3, 4], slice(8, 15)).split(">isolate"))
    assert sorted(page.saved("save", "*_9-15.fasta").read_text().split(">isolate")) == expected
    WebDriverWait(page.driver, 5, 0.05).until(lambda driver: "reference=" in driver.current_url)
    page.driver.refresh()
    assert sorted(page.run("return fasta()").split(">isolate")) == expected


def test_the_pinned_row_has_a_readout_and_pinning_selects_nothing(page):
    page.to(page.actions(), 3, -1).double_click().perform()
    assert page.run("return selection()") is None
    page.to(page.actions(), -1, 14).perform()
    assert page["status"].text.startswith(f"column 15 · residue {GENOME[14]}12")


def test_zooming_out_and_in_keeps_the_place(page):
    page.run("viewer.scrollTo(5900 * cell, 20 * rowHeight)")
    before = page.run("return [viewer.scrollLeft, viewer.scrollTop]")
    page["zoom"].send_keys(Keys.LEFT * 11, Keys.RIGHT * 11)
    assert page.run("return [viewer.scrollLeft, viewer.scrollTop]") == pytest.approx(before, abs=2)


def test_a_finger_scrolls_without_selecting_and_taps_to_move_the_cursor(page):
    if page.driver.name != "chrome":
        pytest.skip("only Chromium's driver makes touches")
    x, y = page.run(
        "const box = canvas.getBoundingClientRect();"
        "return [box.left + cellsLeft, box.top + cellsTop]"
    )

    def touch(*points):
        kinds = ["touchStart", *["touchMove"] * (len(points) - 1), "touchEnd"]
        each = [[{"x": x + across, "y": y + down}] for across, down in points]
        for kind, own in zip(kinds, [*each, []], strict=True):
            page.driver.execute_cdp_cmd(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": own}
            )

    touch((30, 24))
    assert page.run("return cursor") == [1, 2]
    touch(*((150 - step, 100 - step) for step in range(0, 90, 6)))
    assert page.run("return [selection(), cursor]") == [None, [1, 2]]


@pytest.mark.parametrize("width", [1280, 400])
def test_a_residue_has_its_own_confidence_and_number(browser, tmp_path, width):
    aligned = pmsa.align(DATA / "globins.fasta")
    length = len(aligned.ungapped().rows[6])
    rows = dict(zip([*"abcdef", f"lupin/101-{100 + length}"], aligned.rows, strict=True))
    pmsa.write_report(rows, tmp_path / "p.html", color="confidence")
    rated = pmsa.confidence(rows)
    page = Page(browser, (tmp_path / "p.html").as_uri(), width)
    page["find"].send_keys("lupin")
    page["residue"].send_keys("152")
    column = page.run("return cursor[1]")
    own, of_column = rated.residues[6, column], rated.columns[column]
    assert abs(own - of_column) > 0.1
    assert f"residue E152 · residue's confidence {own:.3f}" in page["status"].text
    assert f"column's confidence {of_column:.3f}" in page["status"].text
    assert page.run(f"return appearance(6, {column})[1] === shades[{int(own * 5)}]")


def test_nothing_differs_from_an_n_and_a_structure_is_drawn(browser, tmp_path):
    text = (
        "# STOCKHOLM 1.0\na GGGNNNCCC\nb GGGAAACCU\nother GGGAAACCC\n#=GC SS_cons <<<...>>>\n//\n"
    )
    (tmp_path / "in.sto").write_text(text)
    pmsa.write_report(tmp_path / "in.sto", tmp_path / "p.html", rows="^[ab]$")
    page = Page(browser, (tmp_path / "p.html").as_uri(), 1280)
    Select(page["compare"]).select_by_value("0")
    assert page.run("return [3, 8].map((k) => Boolean(appearance(1, k, rows[0])[1]))") == [
        False,
        True,
    ]
    drawn = page.run("const all = []; pen.fillText = (text) => all.push(text); draw(); return all")
    assert (drawn.count("<"), "structure" in drawn, "other" in drawn) == (3, True, False)
