"""Folders, lists and shards; what is skipped; and captioning ahead of training."""

import csv
import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from webdataset import TarWriter

from tests.support import pretrained, tiny
from tests.support.pictures import blobs
from zoo import ZooError
from zoo.cli import main
from zoo.components.text.captioner import FunctionCaptioner
from zoo.data.captioning import add_captions
from zoo.data.sets import open_photos
from zoo.data.tables import rows_of
from zoo.training.crops import Augmentation, FreshCrops, SampleMaker
from zoo.training.streams import StreamedSamples


@pytest.fixture
def folder(photo_folder, tmp_path):
    folder = shutil.copytree(photo_folder, tmp_path / "photos")
    (folder / "cut.png").write_bytes((folder / "0.png").read_bytes()[:300])
    blobs(20, 20).save(folder / "small.png")
    return folder


@pytest.fixture
def shards(folder, tmp_path):
    photos = open_photos(folder).listed
    for number in range(3):
        with (tmp_path / f"part-{number}.tar").open("wb") as file, TarWriter(file) as shard:
            for photo in photos[number::3]:
                contents = {"png": photo.path.read_bytes(), "txt": photo.caption}
                shard.write({"__key__": photo.path.stem, **contents})
    return str(tmp_path / "part-{0..2}.tar")


def test_a_list_and_a_jsonl_file_choose_photos_and_keep_their_captions(folder):
    (folder / "list.txt").write_bytes(b'\xef\xbb\xbf3.png\r\n\r\n ".\\1.png" \r\n')
    (folder / "few.JSONL").write_text('{"file_name": "2.png", "text": "two", "label": "7.0"}')
    listed = [(photo.path.name, photo.caption) for photo in open_photos(folder / "list.txt").listed]
    assert listed == [("3.png", "blobs number 3"), ("1.png", "blobs number 1")]
    (photo,) = open_photos(folder / "few.JSONL").listed
    assert (photo.caption, photo.label, photo.read().size) == ("two", 7, (200, 150))


@pytest.mark.parametrize("world_size", [2, 5])
def test_processes_share_out_the_shards(shards, world_size):
    make, seen = SampleMaker(FreshCrops(64, Augmentation())), []
    for rank in range(world_size):
        samples = StreamedSamples(open_photos(shards), set(), 32, make, 0, rank, world_size)
        seen += [photo.path.name for photo in samples._pass(0, rank, world_size)]
        assert len(list(islice(samples, 30))) == 30
    assert len(seen) == len(set(seen)) == 12


def test_shards_stream_over_http_and_a_cut_one_gives_what_it_has(shards, tmp_path):
    cut = tmp_path / "part-1.tar"
    cut.write_bytes(cut.read_bytes()[: cut.stat().st_size * 3 // 4])
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        urls = open_photos(f"http://127.0.0.1:{server.server_port}/part-{{0,1}}.tar").shards
        whole, partly = (list(url.photos()) for url in urls)
        server.shutdown()
    assert [photo.caption for photo in whole] == [f"blobs number {n}" for n in (0, 3, 6, 9)]
    assert partly[0].read().size == (200, 150)
    assert "the rest of the shard" in partly[-1].path.name


def test_a_shards_address_is_never_a_command(tmp_path):
    with pytest.raises(ZooError, match="No shard"):
        open_photos(f"pipe:touch {tmp_path}/ran.tar")


@pytest.mark.parametrize("kind", ["folder", "shards"])
def test_a_run_skips_and_counts_bad_photos_and_logs_real_files(
    kind, request, sd_folder, tmp_path, capsys
):
    data = {"crop": 64, "batch_size": 6, "validation_images": 2, "workers": 1}
    recipe = {"task": "perco", "steps": 5, "output": str(tmp_path / "run"), "data": data}
    (tmp_path / "r.yaml").write_text(
        json.dumps(recipe | {"model": tiny.settings("perco", sd_folder)})
    )
    assert (
        main(["train", str(tmp_path / "r.yaml"), f"data.root='{request.getfixturevalue(kind)}'"])
        == 0
    )
    assert "Skipped 2 photos" in capsys.readouterr().out
    stage = tmp_path / "run" / "main"
    cut, small = sorted(
        (stage / "skipped.txt").read_text().splitlines(), key=lambda line: "small" in line
    )
    assert "cut" in cut
    assert "20×20" in small
    with next(stage.rglob("metrics.csv")).open() as log:
        (row,) = [row for row in csv.DictReader(log) if row["val/file_bpp"]]
    assert float(row["val/file_bpp"]) == pytest.approx(8 * (9 + 8.5) / 64**2, rel=0.05)
    assert float(row["data/skipped"]) == 2
    tags = EventAccumulator(str(stage / "tensorboard")).Reload().Tags()
    assert "val/loss" in tags["scalars"]
    assert tags["images"] == ["val/decoded"]
    assert (stage / "samples" / "5.png").is_file()


def test_captioning_keeps_what_is_there_and_survives_an_interruption(folder):
    (folder / "metadata.jsonl").write_text(
        '{"file_name": "0.png", "text": "mine"}\n{"file_name": "1.png", "label": 4}'
    )
    calls = []

    def describe(picture):
        calls.append(picture)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return f'caption "{len(calls)}"'

    with pytest.raises(KeyboardInterrupt):
        list(add_captions(open_photos(folder), FunctionCaptioner(describe)))
    failures = [
        str(error)
        for error in add_captions(open_photos(folder), FunctionCaptioner(describe))
        if error
    ]
    records = {row["file_name"]: row for row in rows_of(folder / "metadata.jsonl")}
    assert (len(records), len(calls), records["0.png"]["text"]) == (11, 11, "mine")
    assert records["1.png"] == {"file_name": "1.png", "label": 4, "text": 'caption "1"'}
    assert [failure.split(":")[0] for failure in failures] == ["cut.png"]


def test_the_caption_command_reports_what_it_could_not_read(folder, tmp_path, capsys):
    assert (
        main(["caption", str(folder), "--captioner", str(pretrained.blip2(tmp_path / "blip"))]) == 1
    )
    output = capsys.readouterr()
    assert "Captioned 1 photos" in output.out
    assert "cut.png" in output.err
    assert open_photos(folder).listed[-1].caption
