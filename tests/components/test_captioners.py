import base64
import io
import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import torch
from PIL import Image

from tests.support import pretrained
from tests.support.pictures import blobs, photo
from zoo import ZooError
from zoo.bitstream.container import unpack
from zoo.components.text import endpoint
from zoo.components.text.captioner import DESCRIBE, missing_words
from zoo.components.text.local import whole_sentences
from zoo.components.text.sources import open_captioner
from zoo.errors import ZooWarning

CPU = torch.device("cpu")


def says(text, **message):
    return 200, {"choices": [{"message": {"content": text, **message}}]}


@pytest.fixture
def server(monkeypatch):
    """Gives its `replies` in turn. A reply of None never comes."""
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            httpd.requests.append((self.path, self.headers, body))
            if (reply := httpd.replies.pop(0)) is None:
                finished.wait()
                return
            self.send_response(reply[0])
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(json.dumps(reply[1]).encode())

        def log_message(self, *_):
            pass

    httpd = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    httpd.requests, httpd.replies = [], []
    httpd.captioner = open_captioner(f"http://127.0.0.1:{httpd.server_port}/v1/#seer", CPU)
    monkeypatch.setattr(endpoint, "RETRY", endpoint.RETRY.new(backoff_factor=0))
    threading.Thread(target=httpd.serve_forever, args=[0.01]).start()
    yield httpd
    finished.set()
    httpd.shutdown()
    httpd.server_close()


def test_an_endpoint_gets_a_reduced_picture_and_only_its_own_key(server, monkeypatch):
    server.replies += [says(" a red\nbarn "), says("a lake")]
    monkeypatch.setenv("OPENAI_API_KEY", "another service's")
    assert server.captioner.caption(photo(2048, 512)) == "a red barn"
    monkeypatch.setenv("ZOO_CAPTIONER_KEY", "secret")
    server.captioner.caption(photo(8, 8))
    (path, headers, body), (_, with_key, _) = server.requests
    assert (path, body["model"], headers["Authorization"]) == ("/v1/chat/completions", "seer", None)
    assert with_key["Authorization"] == "Bearer secret"
    encoded = body["messages"][0]["content"][0]["image_url"]["url"].partition(",")[2]
    assert Image.open(io.BytesIO(base64.b64decode(encoded))).size == (1024, 256)


def test_busy_and_silent_servers_are_asked_again(server, monkeypatch):
    monkeypatch.setenv("ZOO_CAPTIONER_TIMEOUT", "1")
    server.replies += [(429, {}), None, (503, {}), says("a barn")]
    assert server.captioner.caption(photo(8, 8)) == "a barn"


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([(500, {})] * 4, "answered 500"),
        ([None] * 4, "timed out"),
        ([(401, {})], "Set ZOO_CAPTIONER_KEY"),
        ([(307, {})], "answered 307"),
        ([(200, ["html"])], "chat completions"),
        ([says(None, refusal="not people")], "refused: .?not people"),
        ([says("I’m sorry, I can't help with that.")], "refused"),
    ],
)
def test_failures_are_named(server, monkeypatch, replies, cause):
    monkeypatch.setenv("ZOO_CAPTIONER_TIMEOUT", "0.3" if None in replies else "30")
    server.replies += replies
    with pytest.raises(ZooError, match=cause):
        server.captioner.caption(photo(8, 8))
    assert len(server.requests) == len(replies)


def test_a_chat_model_finds_the_residual_without_a_picture(server):
    server.replies += [says('"barn, pond"'), says("Nothing.")]
    assert server.captioner.residual("a barn by a pond", "a house") == "barn, pond"
    assert server.captioner.residual("a house", "a home") == ""
    assert (
        "Before: a barn by a pond\nAfter: a house"
        in server.requests[0][2]["messages"][0]["content"]
    )


@pytest.mark.parametrize(
    "answer", ["Before: a barn by a pond", "A photo was described.", "Sure!", "a barn " * 9]
)
def test_an_answer_that_is_no_residual_gives_way_to_the_caption(server, codec, answer):
    server.replies += [says("a barn by a pond"), says("a house"), says(answer)]
    with pytest.warns(ZooWarning, match="whole caption"):
        data = codec.compress(photo(32, 32), captioner=f"{server.captioner.url}#seer")
    assert codec.captions.spell(codec.receive(unpack(data)).prompt) == "a barn by a pond"


@pytest.mark.parametrize(
    ("text", "most", "kept"),
    [
        ("A barn. It is red. Its roof is", 9, "A barn. It is red."),
        ("St. Paul's at 3.5 km. It was", 1, "St. Paul's at 3.5 km."),
        ("A barn, a lake, some tr", 1, "A barn, a lake."),
        ("", 1, ""),
    ],
)
def test_a_local_caption_is_cut_to_whole_sentences(text, most, kept):
    assert whole_sentences(text, most) == kept


def test_other_models_keep_the_words_that_went_missing():
    assert missing_words("A red barn, by a pond's edge", "a red house") == "barn by pond's edge"


@pytest.mark.parametrize("build", [pretrained.blip2, pretrained.llava])
def test_a_local_model_captions_what_it_sees(build, tmp_path):
    captioner = open_captioner(build(tmp_path), CPU)
    captions = [captioner.caption(picture) for picture in (photo(), photo(), blobs(64, 64))]
    assert captions[0] == captions[1] != captions[2]
    assert captions[0]
    assert DESCRIBE[:12].lower() not in captions[0]
    assert (captioner.answer("Which?") is None) == (build is pretrained.blip2)
    assert captioner.finds_residuals == (build is pretrained.blip2)  # by words, not by asking


def test_a_local_model_may_not_be_a_pickle(tmp_path):
    folder = shutil.copytree(pretrained.blip2(tmp_path / "safe"), tmp_path / "pickled")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    with pytest.raises(ZooError, match="safetensors"):
        open_captioner(folder, CPU)


@pytest.mark.parametrize(
    ("source", "cause"), [("http://127.0.0.1/v1", "after a #"), (7, "folder"), (len, "must return")]
)
def test_a_bad_source_is_named(source, cause):
    with pytest.raises(ZooError, match=cause):
        open_captioner((lambda _: None) if source is len else source, CPU).caption(photo(8, 8))
