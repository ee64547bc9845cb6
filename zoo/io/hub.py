"""Downloads from the Hugging Face Hub: cached, checked, and of files that cannot run code."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from zoo.errors import ZooError
from zoo.io.files import user_path
from zoo.io.resources import home

HUB = "hf://"


def parse_address(address: str) -> tuple[str, str | None]:
    repository, _, revision = address.removeprefix(HUB).partition("@")
    if not re.fullmatch(r"[\w.-]+/[\w.-]+", repository):
        raise ZooError(f"{address!r} is not a Hub address. Write hf://owner/repo[@revision].")
    return repository, revision or None


@contextmanager
def explained(address: str) -> Iterator[None]:
    """Turn the client's errors into ones that say what to do."""
    from huggingface_hub import constants, errors  # here, so that `zoo list` starts quickly

    # The base error of its HTTP library, which is another one in each major version.
    network_errors: Any = errors.HfHubHTTPError.__bases__
    try:
        yield
    except errors.GatedRepoError as error:
        raise ZooError(
            f"{address} is gated. Accept its terms on its Hub page, then run `hf auth login`."
        ) from error
    except errors.RepositoryNotFoundError as error:
        raise ZooError(
            f"{address} does not exist, or is private. Check the name, or run `hf auth login`."
        ) from error
    except errors.RevisionNotFoundError as error:
        raise ZooError(f"{address}: there is no such branch, tag or commit.") from error
    except errors.LocalEntryNotFoundError as error:
        cause = "HF_HUB_OFFLINE is set" if constants.HF_HUB_OFFLINE else "the Hub cannot be reached"
        raise ZooError(
            f"{address} is not in the cache, and {cause}. Run `zoo download` where there is a "
            "connection, or give a folder."
        ) from error
    except (OSError, ValueError, *network_errors) as error:
        refused = getattr(getattr(error, "response", None), "status_code", 0) in (401, 403)
        remedy = "Run `hf auth login` with a token that allows it." if refused else "Try again."
        raise ZooError(f"{address}: {' '.join(str(error).split())[:300]} {remedy}") from error


def _blob_of(file: Path) -> Path | None:
    """The cache names a file's content by its hash. Without symbolic links it cannot."""
    return (file.parent / file.readlink()) if file.is_symlink() else None


def _is_intact(file: Path) -> bool:
    """The client checks only a download's length. A note saves hashing gigabytes twice."""
    if (blob := _blob_of(file)) is None:
        return True
    status = file.stat()
    note = home() / "verified" / f"{blob.name}-{status.st_size}-{status.st_mtime_ns}"
    if note.exists():
        return True
    in_git = hashlib.sha1(b"blob %d\0" % status.st_size, usedforsecurity=False)
    with file.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256" if len(blob.name) == 64 else lambda: in_git)
    if digest.hexdigest() != blob.name:
        return False
    with suppress(OSError):  # a read-only home costs only time
        note.parent.mkdir(parents=True, exist_ok=True)
        note.touch()
    return True


def download(address: str, patterns: Sequence[str]) -> Path:
    """Return a folder that holds the repository's files that match."""
    from huggingface_hub import snapshot_download

    repository, revision = parse_address(address)
    for _ in range(2):
        with explained(address):
            folder = Path(
                snapshot_download(repository, revision=revision, allow_patterns=[*patterns])
            )
            files = [file for pattern in patterns for file in folder.glob(pattern)]
            if not (damaged := [file for file in files if not _is_intact(file)]):
                return folder
            for file in damaged:
                for path in {file.resolve(), _blob_of(file) or file, file}:
                    path.unlink(missing_ok=True)
    raise ZooError(
        f"{address}: {damaged[0].name} arrived damaged twice, and was removed. Try again."
    )


def folder_at(source: str, patterns: Sequence[str]) -> Path:
    """A folder as it is, or a Hub address downloaded."""
    return download(source, patterns) if source.startswith(HUB) else user_path(source)


def _cache_of(repository: str) -> Path:
    from huggingface_hub import constants

    return user_path(constants.HF_HUB_CACHE) / f"models--{repository.replace('/', '--')}"


def folder_at_hand(source: str, needed: Sequence[str]) -> Path | None:
    """The folder, or its copy in the cache, if each pattern has a file there. Never connects."""
    folder = user_path(source)
    if source.startswith(HUB):
        repository, revision = parse_address(source)
        cache, revision = _cache_of(repository), revision or "main"
        branch = cache / "refs" / revision
        folder = cache / "snapshots" / (branch.read_text() if branch.is_file() else revision)
    whole = all(any(file.exists() for file in folder.glob(pattern)) for pattern in needed)
    return folder if whole else None


def safetensors_conversion(address: str, weights: str) -> str | None:
    """Older repositories have safetensors only in a pull request by the Hub's converter."""
    from huggingface_hub import HfApi

    repository, _ = parse_address(address)
    for branch in sorted((_cache_of(repository) / "refs").glob("refs/pr/*")):
        if folder_at_hand(f"{HUB}{repository}@refs/pr/{branch.name}", [weights]):
            return f"{HUB}{repository}@{branch.read_text()}"
    with suppress(ZooError), explained(address):
        for request in HfApi().get_repo_discussions(repository, author="SFconvertbot"):
            if request.is_pull_request and request.status == "open":
                return f"{HUB}{repository}@{request.git_reference}"
    return None
