"""As much of the Hugging Face Hub's HTTP interface as uploading and downloading need."""

import base64
import hashlib
import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit


def _git_hash(content):
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def _is_large(name):
    return name.endswith(".safetensors")


def files_of(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


class Hub(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.commits, self.heads, self.large, self.private = {}, {}, {}, {}
        self.gated, self.downloads = set(), []
        self.conversions = {}  # the commit of each repository's first pull request
        self.tamper = lambda name, content: content  # what a download really delivers

    def commit(self, repository, files):
        files = self.commits.get(self.heads.get(repository), {}) | files
        self.heads[repository] = _git_hash(b"%d" % len(self.commits))
        self.commits[self.heads[repository]] = files
        return self.heads[repository]


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, body, status=200, headers=(), length=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def refuse(self, code, status=404):
        self.reply({"error": code}, status, {"X-Error-Code": code})

    def request_parts(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = unquote(urlsplit(self.path).path).removeprefix("/api/models")
        owner, name, *rest = path.strip("/").split("/")
        return f"{owner}/{name}".removesuffix(".git"), rest, body

    def do_PUT(self):
        address, _, body = self.request_parts()
        self.server.large[address.partition("/")[2]] = body
        self.reply({})

    def do_POST(self):
        hub, (repository, rest, body) = self.server, self.request_parts()
        if repository == "api/validate-yaml":
            return self.reply({"errors": [], "warnings": []})
        if self.headers["Authorization"] != "Bearer token":
            return self.reply({"error": "no write access"}, 403)
        if repository == "api/repos":
            asked = json.loads(body)
            repository = f"{asked['organization']}/{asked['name']}"
            if repository not in hub.heads:
                hub.private[repository] = asked.get("private", asked.get("visibility") == "private")
                hub.commit(repository, {})
            return self.reply({"url": f"{hub.url}/{repository}"})
        if rest[0] == "preupload":
            modes = [
                {
                    "path": path,
                    "uploadMode": "lfs" if _is_large(path) else "regular",
                    "shouldIgnore": False,
                }
                for path in (file["path"] for file in json.loads(body)["files"])
            ]
            return self.reply({"files": modes})
        if rest[0] == "info":
            objects = [
                item | {"actions": {"upload": {"href": f"{hub.url}/large/{item['oid']}"}}}
                for item in json.loads(body)["objects"]
            ]
            return self.reply({"transfer": "basic", "objects": objects})
        items = [json.loads(line)["value"] for line in body.splitlines()[1:]]
        files = {
            item["path"]: hub.large[item["oid"]]
            if "oid" in item
            else base64.b64decode(item["content"])
            for item in items
        }
        commit = hub.commit(repository, files)
        self.reply({"commitUrl": f"{hub.url}/{repository}/commit/{commit}", "commitOid": commit})

    def do_GET(self):
        hub, (repository, rest, _) = self.server, self.request_parts()
        if repository not in hub.heads:
            return self.refuse("RepoNotFound")
        if rest == ["discussions"]:
            request = {"num": 1, "title": "", "status": "open", "isPullRequest": True}
            request |= {
                "createdAt": "2024-01-01T00:00:00.000Z",
                "repo": {"name": repository, "type": "model"},
            }
            found = [request] * (repository in hub.conversions)
            return self.reply({"discussions": found, "count": len(found), "start": 0})
        action, revision, *path = rest or ("revision", "main")
        if [revision, *path] == ["refs", "pr", "1"]:
            revision, path = hub.conversions[repository], []
        commit = hub.heads[repository] if revision == "main" else revision
        if commit not in hub.commits:
            return self.refuse("RevisionNotFound")
        files, name = hub.commits[commit], "/".join(path)
        if action == "revision":
            siblings = [{"rfilename": name} for name in files]
            return self.reply({"id": repository, "sha": commit, "siblings": siblings})
        if action == "tree":
            return self.reply([self.listing(name, content) for name, content in files.items()])
        if repository in hub.gated:
            return self.refuse("GatedRepo", 403)
        if name not in files:
            return self.refuse("EntryNotFound")
        content = files[name]
        etag = hashlib.sha256(content).hexdigest() if _is_large(name) else _git_hash(content)
        if self.command == "GET":
            hub.downloads.append(name)
        delivered = hub.tamper(name, content) if self.command == "GET" else content
        self.reply(delivered, 200, {"ETag": f'"{etag}"', "X-Repo-Commit": commit}, len(content))

    do_HEAD = do_GET

    def listing(self, name, content):
        entry = {"type": "file", "path": name, "size": len(content), "oid": _git_hash(content)}
        large = {"oid": hashlib.sha256(content).hexdigest(), "size": len(content), "pointerSize": 1}
        return entry | {"lfs": large} if _is_large(name) else entry
