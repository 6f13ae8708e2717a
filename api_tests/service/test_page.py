"""The page in headless Chromium. Set DRIFTWELL_SCREENSHOTS to a folder to keep pictures of it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import driftwell
from api_tests.support.circuits import ring
from api_tests.support.processes import Service
from driftwell.analyses.registry import ANALYSES, prepare

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = pytest.mark.skipif(not BROWSER, reason="the page's tests need Chromium on the PATH")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-quic"])


@pytest.fixture
def page(browser, service, request):
    page, faults, hosts = browser.new_page(viewport={"width": 1400, "height": 1000}), [], set()
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: hosts.add(sent.url.removeprefix("blob:").split(":")[1]))
    page.goto(service.url)
    expect(page.get_by_label("Circuit", exact=True)).to_be_visible()
    yield page
    if folder := os.environ.get("DRIFTWELL_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{request.node.name}.png"), full_page=True)
    page.close()
    assert (faults, hosts) == ([], {"//127.0.0.1"})


def choose(page, analysis):
    page.get_by_label("Analysis", exact=True).select_option(analysis)


def click(page, name):
    page.get_by_role("button", name=name).first.click()


def shown_job(page, service):
    expect(page.locator("#outcome img")).to_be_visible()
    return service.ended(page.url.rpartition("=")[2])


def form_request(page):
    """What Run would send."""
    page.route("**/v1/analyses/*", lambda route: route.abort(), times=1)
    with page.expect_request("**/v1/analyses/*") as sent:
        page.get_by_role("button", name="Run", exact=True).click()
    return sent.value.post_data_json


def test_a_figure_in_one_click_and_the_well_drifts(page):
    click(page, "The well drifts toward x")
    slider = page.get_by_role("slider", name="Time")
    expect(page.locator("#moment")).to_contain_text("t = 0;")
    slider.press("End")
    expect(page.locator("#moment")).to_contain_text("well at v = 0.5198")
    click(page, "Play")
    expect(slider).to_have_value(re.compile(r"^1\d$"))
    click(page, "Pause")
    assert "well at v = 0.4" in page.locator("#moment").inner_text()


@pytest.mark.parametrize("name", ANALYSES)
def test_the_form_has_every_field_and_keeps_a_reopened_request(page, service, name):
    light = {"t_end": 5} if "t_end" in ANALYSES[name].request_model.model_fields else {}
    job = service.run(name, ANALYSES[name].example | light)
    choose(page, name)
    assert prepare(name, form_request(page), driftwell.Limits())
    page.goto(f"{service.url}/#job={job['id']}")
    shown_job(page, service)
    assert (
        prepare(name, form_request(page), driftwell.Limits()).request.model_dump() == job["request"]
    )


def test_a_request_by_keyboard_with_its_downloads_and_code(page, service, tmp_path):
    choose(page, "dose-response")
    page.get_by_text("Parameters of the circuit").press("Enter")
    expect(page.get_by_text("Extra demethylation while bound")).to_be_visible()
    page.get_by_text("More settings").press("Enter")
    page.get_by_label("label").fill("<img src=x onerror=alert(1)> it's $HOME")
    page.get_by_label("c", exact=True).fill("1e0")
    page.keyboard.press("Enter")
    job = shown_job(page, service)
    expect(page.locator(".headline")).to_contain_text("0.2328")
    expect(page.locator("#history")).to_contain_text("<img src=x")

    for label, link in [("JSON", "result"), ("CSV", "csv"), ("SVG", "svg")]:
        with page.expect_download() as download:
            click(page, f"Download {label}")
        assert download.value.path().read_bytes() == service.http.get(job["links"][link]).content
    click(page, "Copy as curl")
    again = json.loads(subprocess.check_output(["sh", "-c", page.locator("pre").inner_text()]))
    assert (again["request"], again["result"]) == (job["request"], job["result"])
    click(page, "Copy as Python")
    assert b"0.2328" in subprocess.check_output(
        [sys.executable, "-c", page.locator("pre").inner_text()]
    )


def test_errors_show_at_their_field(page):
    page.get_by_text("Parameters of the circuit").click()
    page.get_by_label("gamma").fill("-1")
    page.get_by_text("Parameters of the circuit").click()
    click(page, "Run")
    expect(page.locator("[data-pointer='/parameters/gamma'] .error")).to_contain_text("above 0")
    expect(page.get_by_label("gamma")).to_be_focused()
    page.get_by_label("gamma").fill("")
    click(page, "Add to initial")
    page.keyboard.type("m_x")
    page.keyboard.press("Tab")
    page.keyboard.type("1.5 +- 0.1\n")
    expect(page.locator("[data-pointer='/initial/m_x'] .error")).to_contain_text("from 0 to 1")


def test_a_pasted_circuit(page, service):
    page.get_by_label("Circuit", exact=True).select_option("my own document")
    page.get_by_label("Circuit document").fill("{oops")
    click(page, "Run")
    expect(page.locator("[data-pointer='/circuit'] .error")).to_contain_text("not JSON")
    page.get_by_label("Circuit document").fill(json.dumps(ring(1)))
    page.get_by_text("Parameters of the circuit").click()
    page.get_by_label("b", exact=True).fill("3")
    click(page, "Run")
    assert shown_job(page, service)["request"]["parameters"] == {"b": 3}


def test_an_uploaded_table_on_a_narrow_screen(page, service, tmp_path):
    page.set_viewport_size({"width": 360, "height": 700})
    table = tmp_path / "plate.csv"
    table.write_text("Dose;Response\n0;1\n1;1,5\n2;NA\n3;4\n5;6,2\n9;8,1\n30;9\n", "utf-16")
    choose(page, "fit")
    page.get_by_label("table file").set_input_files(table)
    page.get_by_label("Circuit", exact=True).select_option("my own document")
    page.get_by_label("free", exact=True).fill("epsilon0, scale, offset")
    click(page, "Run")
    assert shown_job(page, service)["result"]["rows"]["dose"] == [0, 1, 3, 5, 9, 30]
    expect(page.locator(".warning").first).to_contain_text("1 row(s) with a missing value")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_default_path_can_be_switched_off(page):
    choose(page, "landscape")
    page.get_by_label("set along").uncheck()
    assert len(driftwell.run("landscape", form_request(page))["snapshots"]) == 1


def test_progress_and_cancel(page):
    choose(page, "flip-ratio")
    page.get_by_label("cells").fill("50000")
    click(page, "Run")
    expect(page.get_by_role("progressbar")).not_to_have_attribute("value", "0")
    click(page, "Cancel")
    expect(page.get_by_role("status")).to_have_text("flip-ratio: cancelled")


def test_it_asks_for_a_key(page, tmp_path):
    with Service(tmp_path, api_keys="right", workers=1) as guarded:
        page.goto(guarded.url)
        page.get_by_label("API key").fill("wrong")
        click(page, "Continue")
        expect(page.get_by_text("That key was refused")).to_be_visible()
        page.get_by_label("API key").fill("right")
        click(page, "Continue")
        click(page, "phase portrait")
        expect(page.locator("#outcome img")).to_be_visible()
