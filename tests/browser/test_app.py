import io
import os
import re
import subprocess
import sys

import numpy as np
import pytest
import requests
import yaml
from PIL import Image
from playwright.sync_api import expect

import zoo
from tests.support import tiny
from tests.support.pictures import photo
from zoo.bitstream.container import unpack
from zoo.cli.app.page import paragraph
from zoo.registry.checkpoint import save_codec

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("app")
    save_codec(tiny.codec("onestep", "none", **tiny.OWN_DENOISER), place / "mine")
    entry = {"method": "onestep", "backbone": "none", "bpp": 1, "licence": "", "origin": ""}
    listed = {"checkpoints": {"mine": entry | {"source": "mine"}}}
    (place / "registry.yaml").write_text(yaml.safe_dump(listed))
    (place / "temporary").mkdir()
    return place


@pytest.fixture(scope="module")
def address(folder):
    settings = {"ZOO_HOME": str(folder), "TMPDIR": str(folder / "temporary")}
    command = [sys.executable, "-m", "zoo", "app", "--no-browser"]
    with subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.PIPE) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline().decode())[0]
        finally:
            server.terminate()
    assert not list((folder / "temporary").rglob("*.png")), "photos were left behind"


@pytest.fixture
def app(page, address):
    page.goto(address)
    expect(page.locator("#message")).to_contain_text("Drop a photo")
    return page


def drop(page, name, data):
    if (clear := page.locator("#dropped").get_by_label("Clear")).count():
        clear.click()
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    page.locator("#dropped input[type=file]").set_input_files(file)


def png(picture):
    file = io.BytesIO()
    picture.save(file, "png")
    return file.getvalue()


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_text("Download the .zic file").click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def shown(page, side):
    source = page.locator("#pair img").nth(side).get_attribute("src")
    return np.asarray(Image.open(io.BytesIO(page.request.get(source).body())), int)


def after(page, action, selector="#pair img >> nth=1"):
    """Waits for a picture to change: by default, the decoded one."""
    picture = page.locator(selector)
    before = picture.get_attribute("src")
    action()
    expect(picture).not_to_have_attribute("src", before)


def mark(page, share):
    """Clicks on the photo's diagonal once it has loaded: until then, clicks have no place."""
    marked = page.locator("#photo img")
    expect(marked).to_have_js_property("complete", True)
    expect(marked).not_to_have_js_property("naturalWidth", 0)
    side = marked.bounding_box()["width"]
    marked.click(position={"x": share * side, "y": share * side})


def test_a_photo_is_compared_downloaded_and_decoded_again(app):
    picture, message = photo(320, 256), app.locator("#message")
    drop(app, f"{MARKUP}.png", png(picture))
    expect(message).to_contain_text("Left: the original")
    after(app, lambda: app.get_by_label("number input for Bytes").fill("300"))
    name, data = downloaded(app)
    assert name.endswith(".zic")
    assert 250 < len(data) <= 300
    expect(message).to_contain_text(f"{len(data)} bytes")
    assert np.array_equal(shown(app, 0), picture)
    assert np.abs(shown(app, 1) - np.asarray(zoo.decompress(data))).max() <= 1

    app.get_by_label("AV1 at equal bytes").check()
    expect(message).to_contain_text("Left: AV1")
    assert int(re.search(r"AV1: (\d+)", message.inner_text())[1]) <= len(data)
    assert not np.array_equal(shown(app, 0), picture)

    handle, pair = app.locator("#pair .outer"), app.locator("#pair")
    before, place = pair.screenshot(), handle.bounding_box()
    handle.hover()
    app.mouse.down()
    app.mouse.move(place["x"] - 100, place["y"] + 50)
    app.mouse.up()
    assert handle.bounding_box()["x"] < place["x"] - 50
    assert pair.screenshot() != before

    drop(app, "received.zic", data)
    expect(message).to_contain_text("Decoded by")
    assert np.abs(shown(app, 1) - np.asarray(zoo.decompress(data))).max() <= 1


def test_a_marked_region_and_realism_reach_the_codec(app, folder):
    codec = zoo.load(folder / "mine")
    app.get_by_label("Model").click()
    app.get_by_role("option", name="mine").click()
    app.get_by_label("number input for Bytes").fill("150")
    drop(app, "photo.png", png(photo(256, 256)))
    expect(app.locator("#message")).to_contain_text("Right: mine")
    after(app, lambda: mark(app, 0.3), "#photo img")
    after(app, lambda: mark(app, 0.45))
    after(app, lambda: app.get_by_label("number input for Realism").fill("0"))
    data = downloaded(app)[1]
    quality = codec.receive(unpack(data)).maps["quality"][0, 0]
    assert quality[3, 3] > quality[0, 0] == quality[7, 7]
    assert np.abs(shown(app, 1) - np.asarray(codec.decompress(data, realism=0))).max() <= 1


def test_a_bad_file_is_explained_as_text_and_leaves_nothing_to_download(app, codec):
    drop(app, "photo.png", png(photo(64, 64)))
    download = app.get_by_text("Download the .zic file")
    expect(download).to_be_enabled()
    drop(app, f"{MARKUP}.png", b"no picture")
    expect(app.locator("#message [role=alert]")).to_contain_text("is not an image")
    expect(download).to_be_disabled()
    assert not app.locator("#message img, #pair img").count()
    drop(app, "cut.zic", codec.compress(photo(64, 64))[:-1])
    expect(app.locator("#message [role=alert]")).to_contain_text("cut short")


def test_markup_in_a_message_stays_text(page):
    """Gradio strips it from file names, but a decoder's error may quote anything."""
    page.set_content(paragraph(MARKUP))
    assert page.locator("p").inner_text() == MARKUP


def test_it_fits_a_phone(app):
    app.set_viewport_size({"width": 360, "height": 740})
    drop(app, "photo.png", png(photo(640, 256)))
    expect(app.locator("#message")).to_contain_text("Right:")
    assert app.evaluate("document.documentElement.scrollWidth") <= 360


def test_it_answers_to_its_own_name_alone(address):
    assert requests.get(address, timeout=60).ok
    assert requests.get(address, headers={"Host": "other.example"}, timeout=60).status_code == 400
