"""A captioner behind an OpenAI-compatible server: the only way that a picture leaves."""

import base64
import io
import os
from typing import Any
from urllib.parse import urlsplit

import requests
from PIL import Image
from requests.adapters import HTTPAdapter, Retry

from zoo.components.text.captioner import DESCRIBE, Captioner, Refusal
from zoo.errors import ZooError

KEY_VARIABLE = "ZOO_CAPTIONER_KEY"  # its own, so that another service's key is never sent here
TIMEOUT_VARIABLE = "ZOO_CAPTIONER_TIMEOUT"
RETRY = Retry(
    total=3,
    backoff_factor=1.0,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    allowed_methods=None,
    raise_on_status=False,
    retry_after_max=60,
)


def _timeout() -> float:
    setting = os.environ.get(TIMEOUT_VARIABLE, "60")
    try:
        if 0 < float(setting) < float("inf"):
            return float(setting)
    except ValueError:
        pass
    raise ZooError(f"{TIMEOUT_VARIABLE} is {setting!r}. Set it to a number of seconds.")


class EndpointCaptioner(Captioner):
    def __init__(self, address: str) -> None:
        """`address` is the API's base URL, then `#` and the model's name."""
        base, _, self.model = address.partition("#")
        if not self.model:
            raise ZooError("Name the endpoint's model after a #, as in http://HOST/v1#MODEL.")
        try:
            parts = urlsplit(base)
        except ValueError as error:
            raise ZooError(f"The captioner's address is not a URL: {error}.") from error
        path = parts.path.rstrip("/").removesuffix("/chat/completions") + "/chat/completions"
        self.url = parts._replace(path=path).geturl()
        self.host = parts.netloc.rpartition("@")[2]  # without a password, for messages

    def describe(self, picture: Image.Image) -> str:
        file = io.BytesIO()
        picture.save(file, "JPEG", quality=92)
        url = "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
        image = {"type": "image_url", "image_url": {"url": url}}
        return self._ask([image, {"type": "text", "text": DESCRIBE}])

    def answer(self, question: str) -> str:
        return self._ask(question)

    def _post(self, content: Any) -> requests.Response:
        key = os.environ.get(KEY_VARIABLE, "").strip()
        if not (key.isascii() and key.isprintable()):
            raise ZooError(f"{KEY_VARIABLE} holds characters that no key has. Set it again.")
        body = {"model": self.model, "messages": [{"role": "user", "content": content}]}
        try:
            with requests.Session() as session:
                for scheme in ("http://", "https://"):
                    session.mount(scheme, HTTPAdapter(max_retries=RETRY))
                return session.post(
                    self.url,
                    json=body,
                    headers={"Authorization": f"Bearer {key}"} if key else {},
                    timeout=_timeout(),
                    allow_redirects=False,  # the picture goes to the host that was named
                )
        except requests.RequestException as error:
            cause = "timed out" if "timed out" in str(error) else "could not be reached"
            raise ZooError(
                f"The captioner at {self.host} {cause} ({type(error).__name__}). Check the "
                f"address, or raise {TIMEOUT_VARIABLE}."
            ) from error

    def _ask(self, content: Any) -> str:
        response = self._post(content)
        if response.status_code != 200:
            hint = (
                f"Set {KEY_VARIABLE}."
                if response.status_code in (401, 403)
                else "Check the address."
            )
            raise ZooError(
                f"The captioner at {self.host} answered {response.status_code}: "
                f"{response.text[:200]!r}. {hint}"
            )
        try:
            choice = response.json()["choices"][0]
            text, refusal = choice["message"].get("content"), choice["message"].get("refusal")
            filtered = choice.get("finish_reason") == "content_filter"
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise ZooError(
                f"{self.host} did not answer as a chat completions API does. Check the address."
            ) from error
        if refusal or filtered or not isinstance(text, str) or _declines(text):
            raise Refusal(
                f"The captioner at {self.host} refused: {refusal or text or 'no reason given'!r}. "
                "Give a caption of your own, or none."
            )
        return text


def _declines(text: str) -> bool:
    """Most servers put a refusal where the answer belongs."""
    opening = text.strip().lower().replace("’", "'")
    return opening.startswith(
        ("i'm sorry", "i am sorry", "sorry,", "i can't", "i cannot", "i'm unable")
    )
