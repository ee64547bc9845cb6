import pytest
from playwright.sync_api import expect

from tests.support.pictures import blobs, photo
from zoo.cli import main

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    images, output = tmp_path_factory.mktemp("images"), tmp_path_factory.mktemp("out") / "out"
    photo(512, 256).save(images / f"{MARKUP}.png")
    blobs(256, 256).save(images / "blobs.png")
    chosen = ["-m", "perco-0.01bpp", "-b", "webp", "--rates", "0.1", "0.3", "--metrics", "psnr"]
    assert main(["benchmark", str(images), "-o", str(output), *chosen]) == 0
    return (output / "report.html").as_uri()


def test_names_stay_text_and_the_menus_change_the_pictures(page, report):
    page.goto(report)
    assert f"{MARKUP}.png" in page.locator("#scene option").all_inner_texts()
    for menu, index in (("#scene", 1), ("#right", 2)):
        before = page.locator("#right-picture").get_attribute("src")
        page.select_option(menu, index=index)
        expect(page.locator("#right-picture")).not_to_have_attribute("src", before)
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_slider_follows_the_pointer_at_any_width(page, report, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(report)
    stage = page.locator("#stage")
    stage.click(position={"x": 0.2 * stage.bounding_box()["width"], "y": 20})
    split = stage.evaluate("(stage) => stage.style.getPropertyValue('--split')")
    assert float(split.removesuffix("%")) == pytest.approx(20, abs=3)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
