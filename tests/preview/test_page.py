"""The page, in real headless Chromium."""

from io import BytesIO

import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright

from tests.support import key_heard, program, smf

expect.set_options(timeout=60_000)
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
# The middles of the notes of the first part, from left to right, as the canvas has them.
BLUE_NOTES = """() => {
    const canvas = document.querySelector("canvas");
    const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const isBlue = (x, y) => data.slice(4 * (y * width + x), 4 * (y * width + x) + 3).join() === "47,111,208";
    const notes = [];
    for (let x = 1; x < width; x++)
        for (let y = 1; y < height; y++)
            if (data[4 * (y * width + x)] === 47 && isBlue(x, y) && !isBlue(x - 1, y) && !isBlue(x, y - 1))
                notes.push({ x: x + 3, y: y + 3 });
    return notes;
}"""  # noqa: E501


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def page(browser):
    page, problems = browser.new_page(), []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
    page.on("request", lambda asked: is_foreign(asked.url) and problems.append(asked.url))
    yield page
    page.close()
    assert problems == []


def is_foreign(url):
    return not url.startswith(("http://127.0.0.1:", "data:"))


def opened(page, served):
    page.goto(served.url)
    page.wait_for_selector("#wav[href]")
    return served


def player(page, name):
    return page.evaluate(f"document.querySelector('audio').{name}")


def until(page, condition):
    """Wait for a condition on `audio`. Playwright's own wait needs eval, which the page forbids."""
    page.evaluate(
        f"""async () => {{
            const audio = document.querySelector("audio"), deadline = Date.now() + 60000;
            while (!({condition})) {{
                if (Date.now() > deadline) throw new Error("never came true");
                await new Promise((go) => setTimeout(go, 20));
            }}
        }}"""
    )


def click_note(page, index):
    page.locator("canvas").click(position=page.evaluate(BLUE_NOTES)[index])


def test_each_way_of_saving_updates_the_text_the_roll_and_the_sound(page, serve):
    path = opened(page, serve("[a b]")).path
    assert len(page.evaluate(BLUE_NOTES)) == 2

    def by_rename(text):
        path.with_name("draft").write_text(text)
        path.with_name("draft").replace(path)

    def after_deleting(text):
        path.unlink()
        page.wait_for_timeout(150)
        path.write_text(text)

    for count, save in enumerate([path.write_text, by_rename, after_deleting], 3):
        save(text := f"[{' '.join('abcde'[:count])}]")
        expect(page.locator("#text")).to_have_text(text)
        expect(page.locator("#caption")).to_contain_text(f"{count} notes")
        assert len(page.evaluate(BLUE_NOTES)) == count
        until(page, f"audio.duration === {count}")


def test_a_mistake_shows_in_place_while_the_last_good_version_plays(page, serve):
    served = opened(page, serve("[a b c]"))
    served.path.write_text("% 🎵🎵\n[a /* 𝄞 */ strech(factor:2.0 [b])]", encoding="utf-8")
    expect(page.locator("#error")).to_contain_text("tune.dj.oz:2:12: unknown transformation")
    expect(page.locator("#text mark")).to_have_text("strech")
    expect(page.locator(".line:has(mark) + .message")).to_contain_text("did you mean 'stretch'")
    page.keyboard.press("Space")
    until(page, "audio.currentTime > 0.2 && audio.duration === 3")

    click_note(page, 1)
    expect(page.locator("#text")).to_have_text("[a b c]")
    page.locator("#error button").click()
    expect(page.locator("#text mark")).to_have_text("strech")

    served.path.write_text("[a]")
    expect(page.locator("#error")).to_be_hidden()
    expect(page.locator("#text mark, .message")).to_have_count(0)


def test_a_file_that_starts_out_broken_plays_once_it_is_mended(page, serve):
    served = serve("[a hh]")
    page.goto(served.url)
    expect(page.locator("#text mark")).to_have_text("hh")
    expect(page.locator("#wav[href], #midi[href]")).to_have_count(0)
    served.path.write_text("[a b]")
    until(page, "audio.duration === 2")


def test_the_cursor_follows_seeking_and_playing_and_an_edit_keeps_the_time(page, serve):
    served = opened(page, serve("[stretch(factor:10.0 [a b c5 d5])]"))
    until(page, "audio.duration === 40")
    third = page.evaluate(BLUE_NOTES)[2]
    page.locator("canvas").click(position={"x": third["x"], "y": 8})
    until(page, "!audio.seeking")
    assert player(page, "currentTime") == pytest.approx(20.2, abs=0.3)
    x = page.locator("canvas").bounding_box()["x"] + third["x"]
    assert page.locator("#cursor").bounding_box()["x"] == pytest.approx(x, abs=3)

    page.keyboard.press("Space")
    until(page, "audio.currentTime > 22")
    assert page.locator("#cursor").bounding_box()["x"] > x + 10
    served.path.write_text("[stretch(factor:100.0 [a])]")
    until(page, "audio.duration === 100")
    assert player(page, "currentTime") > 21 and not player(page, "paused")


def test_clicking_a_note_marks_its_word_far_down_a_text_with_emoji(page, serve):
    opened(page, serve("% 🎵\n" * 5000 + "[c4 /* 🎹 */ f#4\n g4]"))
    click_note(page, 1)
    expect(page.locator("#text mark")).to_have_text("f#4")
    expect(page.locator("#text mark")).to_be_in_viewport()
    expect(page.locator(".line:has(mark)")).to_have_attribute("data-number", "5001")
    expect(page.locator("#note")).to_contain_text(
        "f#4 · bar 1, beat 3 · channel 0 · 1.000 to 2.000 s"
    )


def test_zooming_in_spreads_the_notes_and_all_brings_them_back(page, serve):
    opened(page, serve("[a b c d e f g a]"))
    whole = page.evaluate(BLUE_NOTES)
    page.get_by_label("Zoom in").click()
    close = page.evaluate(BLUE_NOTES)
    assert close[1]["x"] - close[0]["x"] == pytest.approx(
        2 * (whole[1]["x"] - whole[0]["x"]), abs=3
    )
    page.get_by_role("button", name="All").click()
    assert page.evaluate(BLUE_NOTES) == whole


def test_both_files_download_under_the_scores_name(page, serve):
    opened(page, serve("[a]"))
    for link, name, magic in [("#midi", "tune.mid", b"MThd"), ("#wav", "tune.wav", b"RIFF")]:
        with page.expect_download() as download:
            page.locator(link).click()
        assert download.value.suggested_filename == name
        assert download.value.path().read_bytes().startswith(magic)


def test_a_midi_file_shows_its_import_its_repairs_and_its_markup_as_text(page, serve):
    markup = "<img src=x onerror=alert(1)>"
    text = f"{len(markup):02x} {markup.encode().hex()}"
    singer = f"00 ff03 {text}  00 ff05 {text}  00 904840  60 804840  00 803d40  00 ff2f00"
    unison = "00 914840  30 814840  00 ff2f00"
    opened(page, serve(smf(singer, unison), name="<i>song.mid"))
    expect(page.locator("#title")).to_have_text("<i>song.mid")
    expect(page.locator("#legend button")).to_have_text([f"1: {markup}", "track 2"])
    expect(page.locator("#lyrics")).to_have_text(markup)
    expect(page.locator("#text")).to_contain_text(markup)
    expect(page.locator("#warnings")).to_contain_text("a note-off that ends no note")
    expect(page.locator("#sheet .syl")).to_contain_text("onerror=alert(1)>")
    assert page.locator("img, i").count() == 0

    page.locator("#legend button").first.click()
    page.locator("canvas").click(position={**page.evaluate(BLUE_NOTES)[0], "x": 60})
    expect(page.locator("#note")).to_contain_text(f"c5 · bar 1, beat 1 · 1: {markup}")
    expect(page.locator("#text mark")).to_contain_text("c5")


def test_the_page_says_when_the_server_has_stopped(page, serve):
    assert opened(page, serve("[a]")).stop() == (0, "")
    expect(page.locator("#status")).to_contain_text("No answer")


# A second a beat: the repeat's passes start at 1 s and 5 s, and the last bar at 9 s.
DUET = """song(tempo:60 meter:2#4 upbeat:1 [
  track(name:'High' [g4 | repeat([c5 d5 | e5*2 |]) f5*2 |])
  track(name:'Low' [rest | repeat([c3*2 | c3*2 |]) c3*2 |])])"""


def test_practising_lights_repeats_loops_bars_and_mutes_a_part(page, serve):
    served = opened(page, serve(DUET, "--rate", "8000", "--instrument", "sine"))
    heads, lit = page.locator("#sheet .note"), page.locator("#sheet .playing")
    expect(heads).to_have_count(8)
    page.locator("#sheet [id^=p0b1] .notehead").nth(1).click()
    expect(page.locator("#note")).to_contain_text("d5 · bar 1, beat 2 · 2: High")
    expect(page.locator("#text mark")).to_have_text("d5")
    expect(lit).to_have_count(2)
    first_pass = lit.first.get_attribute("id")
    for time, bar in [(9.5, "p0b3"), (6.5, first_pass)]:
        page.evaluate(f"document.querySelector('audio').currentTime = {time}")
        expect(page.locator(f"#sheet .playing[id^={bar}]")).to_have_count(1)

    for switch in ("Mute 2: High", "Solo 2: High"):
        before = player(page, "src")
        page.get_by_label(switch).check()
        until(page, f"audio.src !== '{before}' && audio.duration > 10")
        samples, rate = soundfile.read(
            BytesIO(served.get(player(page, "src")[len(served.url) - 1 :]))
        )
        assert key_heard(samples[rate : 2 * rate], rate) == (48 if "Mute" in switch else 72)
        expect(lit).to_have_count(1)
    assert player(page, "currentTime") == pytest.approx(6.5)

    page.get_by_label("First bar of the loop").fill("2")
    page.get_by_label("Last bar of the loop").fill("2")
    until(page, "audio.currentTime === 3")
    page.keyboard.press("Space")
    until(page, "audio.currentTime > 4")
    until(page, "audio.currentTime < 4 && audio.currentTime >= 3 && !audio.paused")

    ruler = page.locator("canvas").bounding_box()
    page.mouse.move(ruler["x"] + 36, ruler["y"] + 8)
    page.mouse.down()
    page.mouse.move(ruler["x"] + ruler["width"] - 20, ruler["y"] + 8)
    page.mouse.up()
    expect(page.get_by_label("First bar of the loop")).to_have_value("0")
    expect(page.get_by_label("Last bar of the loop")).to_have_value("5")


def test_the_take_is_folded_until_it_is_opened_or_wrong_and_all_mistakes_show(page, serve):
    text = "song([track([c d])\n  take(\n% one\n% two\n% three\n  )])"
    served = opened(page, serve(text))
    expect(page.locator("#text .line")).to_have_count(2)
    page.get_by_role("button", name="Open the take: 4 lines").click()
    expect(page.locator("#text .line")).to_have_count(6)
    page.get_by_role("button", name="Fold the take").click()
    served.path.write_text(text.replace("% two", "nonsense"))
    expect(page.locator("#text mark")).to_contain_text("nonsense")

    served.path.write_text("[a hh\n b jj]")
    expect(page.locator("#error button")).to_have_count(2)
    page.locator("#error button").last.click()
    expect(page.locator(".line:has(mark)")).to_have_attribute("data-number", "2")
