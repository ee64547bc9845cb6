"""Every layout holds the same three photos and captions."""

import io
import json
import tarfile
import unicodedata
import warnings
from pathlib import Path

import pyarrow
import pyarrow.parquet
import pytest

from tests.support import tiny
from tests.support.pictures import blobs
from zoo import ZooError
from zoo.cli import main
from zoo.data import tars
from zoo.data.sets import open_photos
from zoo.errors import ZooWarning

pytestmark = pytest.mark.filterwarnings("error::zoo.errors.ZooWarning")
TEXTS = {"a.png": "a barn", "b.png": 'a lake, "calm"; blue', "é.png": "un café"}
WIDTHS = dict(zip(TEXTS, (130, 131, 132), strict=True))
EXPECTED = {WIDTHS[name]: text for name, text in TEXTS.items()}


def png(name):
    file = io.BytesIO()
    blobs(WIDTHS[name], 128).save(file, "PNG")
    return file.getvalue()


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def photos(folder="set"):
    return {f"{folder}/{name}": png(name) for name in TEXTS}


def lines(row):
    return "\n".join(json.dumps(row(name, text)) for name, text in TEXTS.items())


def table(header="file_name,text", separator=",", name=str):
    quoted = {name(n): '"' + text.replace('"', '""') + '"' for n, text in TEXTS.items()}
    return "\n".join([header, *map(separator.join, quoted.items())]) + "\n"


def parquet(rows):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), file, row_group_size=2)
    return file.getvalue()


def tar(members, mode="w"):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode=mode) as archive:
        for name, content in members:
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return file.getvalue()


def members(image=".png", text=".txt", spell=str):
    for number, (name, caption) in enumerate(TEXTS.items()):
        yield f"./set/{number}{image}", png(name)
        yield f"./set/._{number}{text}", b"Finder's notes"
        yield f"./set/{number}{text}", spell(caption).encode()


def found(root):
    return {photo.read().width: photo.caption for photo in open_photos(root)}


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


BESIDE_THE_PHOTOS = {
    "csv": {"set/metadata.csv": table()},
    "semicolons": {"set/metadata.csv": "sep=;\n" + table("file_name;text", ";")},
    "tabs, UTF-16": {"set/metadata.csv": table("file_name\ttext", "\t").encode("utf-16")},
    "letter case": {"set/Metadata.CSV": table("File Name, Caption", ", ", str.upper)},
    "mark and CRLF": {"set/metadata.csv": "\ufeff" + table().replace("\n", "\r\n")},
    "title and empty rows": {
        "set/metadata.csv": "Photo\nMade, today\n\n" + table().replace("\n", "\n,\n\n")
    },
    "no header": {"set/metadata.tsv": table("", "\t")},
    "no endings": {"set/captions.txt": table("image,caption", name=lambda n: n[0])},
    "decomposed": {
        "set/metadata.csv": table(name=lambda n: unicodedata.normalize("NFD", f".\\{n}"))
    },
    "prompt": {"set/metadata.jsonl": lines(lambda n, t: {"image": n, "text": None, "prompt": t})},
    "list": {"set/metadata.jsonl": lines(lambda n, t: {"file_name": n, "text": [t, "more"]})},
    "nested": {"set/metadata.jsonl": lines(lambda n, t: {"file_name": n, "meta": {"caption": t}})},
    "by name": {"set/metadata.json": json.dumps({n: {"caption": t} for n, t in TEXTS.items()})},
    "parquet": {
        "set/metadata.parquet": parquet([{"file_name": n, "text": t} for n, t in TEXTS.items()])
    },
    "from above": {"metadata.csv": table(name=lambda n: f"set/{n}") + "other/x.png,x"},
    "sidecars": {f"set/{n[0]}.txt": f"{t}\r\n".encode("cp1252") for n, t in TEXTS.items()},
    "json sidecars": {f"set/{n}.json": json.dumps({"caption": t}) for n, t in TEXTS.items()},
}


@pytest.mark.parametrize("layout", BESIDE_THE_PHOTOS)
def test_a_folders_captions_are_found(layout):
    write(photos() | BESIDE_THE_PHOTOS[layout])
    assert found("set") == EXPECTED
    assert open_photos("set").survey() == ("Found 3 photos in set; 3 with a caption.", 3)
    if layout != "from above":
        assert found(".") == EXPECTED


COCO = {
    "images": [{"id": width, "file_name": name} for name, width in WIDTHS.items()],
    "annotations": [{"image_id": w, "caption": t} for w, t in reversed(EXPECTED.items())],
}
IN_COCO = photos("val2017") | {"annotations/captions_val2017.json": json.dumps(COCO)}
HUB = [{"image": {"bytes": png(n), "path": n}, "text": t} for n, t in TEXTS.items()]
UNSORTED = sorted(members(), key=lambda member: member[0][::-1])
ROOTS = {
    "set/few.csv": photos() | {"set/few.csv": table()},
    "set/list.txt": photos() | BESIDE_THE_PHOTOS["sidecars"] | {"set/list.txt": "\n".join(TEXTS)},
    "annotations/captions_val2017.json": IN_COCO,
    "val2017": IN_COCO,
    "set/coco.json": photos() | {"set/coco.json": json.dumps(COCO)},
    "train-*.parquet": {"train-0.parquet": parquet(HUB[:1]), "train-1.parquet": parquet(HUB[1:])},
    "hub": {"hub/data/train.parquet": parquet(HUB), "hub/README.md": ""},
    "bare.parquet": {
        "bare.parquet": parquet([{"jpg": png(n), "caption": [t]} for n, t in TEXTS.items()])
    },
    "macos.tar": {"macos.tar": tar(members())},
    "endings.tar": {
        "endings.tar": tar([*members(".input.png"), ("./set/2.mask.png", png("a.png"))])
    },
    "json.tar": {"json.tar": tar(members(text=".json", spell=lambda t: json.dumps({"prompt": t})))},
    "unsorted.tar": {"unsorted.tar": tar(UNSORTED)},
    "unsorted.tar.gz": {"unsorted.tar.gz": tar(UNSORTED, "w:gz")},
}


@pytest.mark.parametrize("root", ROOTS)
def test_tables_and_shards_give_their_photos_and_captions(root):
    write(ROOTS[root])
    assert found(root) == EXPECTED
    assert len(list(open_photos(root))) == 3


def test_a_shard_too_scattered_to_pair_says_so(monkeypatch):
    write(ROOTS["unsorted.tar"])
    monkeypatch.setattr(tars, "_MOST_WAITING", 1)
    assert "--sort=name" in open_photos("unsorted.tar").survey()[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(name=lambda n: f"images/{n}"), "3 of 3 rows match no photo, such as images/a.png"),
        (table("file_name,llava"), "no caption among file_name, llava"),
        (table("id,text"), "no column for the photos' names"),
        ("file_name,text\na.png,a barn, red", "line 2: it has more cells"),
        ('file_name,text\na.png,"a barn\nb.png,a lake', "unexpected end"),
        (table().encode("cp1252"), "line 4, is not UTF-8"),
    ],
)
def test_a_table_that_cannot_be_used_is_named_with_the_cause(content, cause):
    write(photos() | {"set/metadata.csv": content})
    with pytest.warns(ZooWarning, match=f"metadata.csv.*{cause}"):
        assert len(open_photos("set").listed) == 3


def test_a_bad_line_of_the_main_metadata_is_refused():
    write(photos() | {"set/metadata.jsonl": '{"file_name": "a.png"}\n\n{"text": "b"}\n'})
    with pytest.raises(ZooError, match="line 3"):
        open_photos("set")


def test_a_recipe_can_name_the_column():
    write(photos() | {"set/metadata.csv": table("file_name,llava")})
    assert [photo.caption for photo in open_photos("set", "llava")] == [*TEXTS.values()]


def train(method, root, sd_folder):
    data = {"root": root, "crop": 64, "batch_size": 2, "validation_images": 1}
    recipe = {
        "task": method,
        "steps": 1,
        "output": method,
        "data": data,
        "trainer": {"coded_images": 0},
    }
    Path("r.yaml").write_text(json.dumps(recipe | {"model": tiny.settings(method, sd_folder)}))
    assert main(["train", "r.yaml"]) == 0


def test_training_and_benchmarks_read_parquet(sd_folder, tiny_checkpoint, capsys):
    write(ROOTS["hub"])
    train("perco", "hub", sd_folder)
    assert "of the first 3 photos, 3 with a caption" in capsys.readouterr().out
    assert main(["benchmark", "hub", "-m", str(tiny_checkpoint), "-b", "--metrics", "psnr"]) == 0
    assert "un café" in Path("zoo-benchmark/images.csv").read_text()


def test_only_a_method_with_text_warns_of_no_captions(sd_folder, capsys):
    write(photos())
    warnings.simplefilter("always", ZooWarning)
    for method, warns in (("diffeic", False), ("perco", True)):
        train(method, "set", sd_folder)
        output = capsys.readouterr()
        assert "Found 3 photos in set; 0 with a caption" in output.out
        assert ("no photo in set has a caption" in output.err) == warns
