"""The whole flow as a user goes through it: the command, Chromium, a kill and a restart."""

import csv
import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import ecgtorch

NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture
def window(browser):
    expect.set_options(timeout=60_000)
    return browser.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def start():
    """Starts `ecgtorch review`, and gives the process and its address."""
    servers = []

    def run(*arguments):
        command = [sys.executable, "-m", "ecgtorch", "review", "--no-browser", *map(str, arguments)]
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return servers[-1], next(x for x in servers[-1].stdout if "http://" in x).split()[-1]

    yield run
    for server in servers:
        server.kill()
        server.communicate()


def test_a_review_from_start_to_restart(patient, window, start, store, tmp_path):
    simulated, beats = patient()
    file, out = tmp_path / f"{NAME}.npy", tmp_path / "results"
    np.save(file, simulated.signal)
    recording = ecgtorch.read(file, fs=250)
    beats = replace(beats, lead=recording.lead, notes=(NAME,))
    beats.confidence[20] = 0.5
    stored = store(out, NAME, recording, beats, model=NAME)
    groups = ecgtorch.group_beats(recording, beats)
    labels = dict(zip(beats.samples.tolist(), beats.labels.tolist(), strict=True))
    faults, requests = [], []

    def opened(address):
        page = window.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url.startswith(address)))
        page.goto(address)
        expect(page.locator(".card .examples canvas").first).to_be_visible()
        return page

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    def counts_follow(tab=None):
        counts = Counter(labels.values())
        expect((tab or page).locator("#counts span")).to_have_text(
            [str(counts[x]) for x in "NSVFQ"]
        )

    server, address = start(file, "--fs", 250, "--out", out)
    page = opened(address)
    expect(page.locator(".card")).to_have_count(12)
    expect(page.locator("h1")).to_have_text(NAME)
    assert page.locator("img").count() == 0
    counts_follow()

    # Groups, by keys pressed faster than they are saved, and then by mouse.
    press("q", "Enter", "x")
    labels |= dict.fromkeys(beats.samples[groups == 0].tolist(), "Q")
    whole = dict(labels)
    labels = {sample: labels[sample] for sample in beats.samples[groups != 2].tolist()}
    counts_follow()
    expect(page.locator(".card.decided")).to_have_count(3)
    page.click("#command-undo")
    labels = whole
    counts_follow()
    page.locator(".card h2").nth(np.bincount(groups).argmax().item()).click()
    page.click("#command-split")
    expect(page.locator(".card")).to_have_count(13)

    # The signal: relabel, delete and add a beat, dismiss an episode, and mark a stretch.
    unsure, deleted = beats.samples[20:22].tolist()
    press("2", "u", "f", "ArrowRight", "Delete")
    labels[unsure] = "F"
    del labels[deleted]
    counts_follow()
    press("ArrowDown", "v")
    labels[deleted] = "V"
    counts_follow()
    press("e", "d", "Control+z", "Control+y", "Home")
    expect(page.locator("#selection")).to_contain_text("0:00:00.0")
    page.mouse.move(150, 300)
    page.mouse.down()
    page.mouse.move(600, 300)
    page.mouse.up()
    expect(page.locator("#selection")).to_contain_text("3.0 s selected")
    page.click("#command-unreadable")
    labels = {sample: label for sample, label in labels.items() if not 250 <= sample <= 1000}
    counts_follow()
    expect(page.locator("#strip")).to_have_attribute("aria-busy", "false")
    dark = """() => { const strip = document.getElementById("strip");
        return strip.getContext("2d").getImageData(700, 60, 600, 300).data.filter((x) => x < 60).length }"""  # noqa: E501
    assert page.evaluate(dark) > 1000

    # A second tab, which hears of the first one's changes too late, cannot undo them.
    tab = opened(address)
    tab.route("**/status", lambda route: None)
    tab.wait_for_event("request", lambda request: request.url.endswith("status"))
    last = max(labels)
    press("End", "ArrowLeft", "q")
    labels[last] = "Q"
    counts_follow()
    tab.keyboard.press("z")
    expect(tab.locator("#toast")).to_contain_text("changed elsewhere")
    counts_follow(tab)
    tab.close()

    # A disk that takes nothing is shown, and so is a server that is gone.
    page.route("**/change", lambda route: route.fulfill(status=507, body="No space left"), times=1)
    press("s")
    expect(page.locator("#trouble")).to_contain_text("not saved, and so not made. No space left")
    counts_follow()
    press("f")
    labels[last] = "F"
    counts_follow()
    expect(page.locator("#saved")).to_contain_text("✓ Saved")
    server.kill()
    expect(page.locator("#trouble")).to_contain_text("connection to ecgtorch is lost")
    page.close()

    server, address = start(file, "--fs", 250, "--out", out)
    page = opened(address)
    counts_follow()
    expect(page.locator(".card")).to_have_count(13)
    press("z")
    labels[last] = "Q"
    counts_follow()
    server.terminate()
    assert server.wait() == 0

    with stored.path("beats.csv").open() as table:
        assert {int(row["sample"]): row["label"] for row in csv.DictReader(table)} == labels
    summary = json.loads(stored.path("summary.json").read_text())
    assert (summary["episodes"], summary["unreadable_s"]) == ([], 8.004)
    assert summary["review"]["corrections"] == 8
    assert f"the user set {summary['review']['user_labels']} of" in server.stdout.read()
    assert (faults, set(requests)) == ([], {True})


def test_the_server_sets_the_threshold_and_the_colours_of_episodes(
    patient, window, start, store, tmp_path
):
    simulated, beats = patient()
    file, out = tmp_path / "p.npy", tmp_path / "results"
    np.save(file, simulated.signal)
    recording = ecgtorch.read(file, fs=250)
    store(out, "p", recording, replace(beats, lead=recording.lead))
    _, address = start(file, "--fs", 250, "--out", out)

    def with_other_settings(route):
        settings = {"unsureBelow": 1, "events": {"AF": {"colour": "#00ff00"}}}
        route.fulfill(json=route.fetch().json() | settings)

    page = window.new_page()
    page.goto(address)
    expect(page.locator(".card .verdict")).to_contain_text(["sure"] * 12)
    expect(page.locator(".card.unsure")).to_have_count(0)
    page.keyboard.type("2u")
    expect(page.locator("#toast")).to_contain_text("No uncertain beat")

    page.route("**/recording", with_other_settings)
    page.reload()
    expect(page.locator(".card.unsure")).to_have_count(12)
    page.keyboard.type("2u")
    expect(page.locator("#selection")).to_contain_text(f"0:00:{beats.times[1] // 0.1 / 10:04.1f}")
    page.keyboard.press("e")
    has_green = """(canvas) => new Uint32Array(
        canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer
    ).includes(0xff00ff00)"""
    expect(page.locator("#selection")).to_contain_text("0:01:00.0")
    for canvas in ("#strip", "#overview canvas"):
        assert page.locator(canvas).evaluate(has_green), canvas
