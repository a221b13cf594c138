"""Gets values from a build for another platform, through `check` and through a lens.

Usage: drive.py windows|linux COMMAND...
"""

import json
import math
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

PATIENCE = 120

# Groups of machines that fail and are repaired independently: 216 states, and a closed form for each property.
MACHINES, REPAIR, TIME = 5, 2.0, 1.0
FAILURES = (0.5, 0.25, 0.125)
ALL_UP = " & ".join(f"down{group} = 0" for group in range(len(FAILURES)))
PROPERTIES = f"P=? [ F[{TIME},{TIME}] {ALL_UP} ]\nS=? [ {ALL_UP} ]\n"


def net(failures: tuple[float, ...]) -> str:
    places = "".join(f"  up{k} = {MACHINES};\n  down{k} = 0;\n" for k in range(len(failures)))
    transitions = "".join(
        f"  fail{k} : : [up{k} - 1] & [down{k} + 1] : {rate} * up{k};\n"
        f"  mend{k} : : [down{k} - 1] & [up{k} + 1] : {REPAIR} * down{k};\n"
        for k, rate in enumerate(failures)
    )
    return f"spn [machines] {{\nplaces:\n{places}transitions:\n{transitions}}}\n"


def truths(failures: tuple[float, ...]) -> list[float]:
    def up(rate: float, at: float) -> float:
        return (REPAIR + rate * math.exp(-(rate + REPAIR) * at)) / (rate + REPAIR)

    return [math.prod(up(rate, at) ** MACHINES for rate in failures) for at in (TIME, math.inf)]


class Failure(Exception):
    pass


def require(holds: object, message: str) -> None:
    if not holds:
        raise Failure(message)


@dataclass
class Site:
    """A build, and the folder with its files."""

    command: list[str]
    is_windows: bool
    folder: Path
    environment: dict[str, str]

    def path(self, file: Path) -> str:
        # Wine shows the root folder as the drive Z.
        return "Z:" + str(file).replace("/", "\\") if self.is_windows else str(file)

    def uri(self, name: str) -> str:
        """As VS Code spells it: the drive in lower case, and its colon escaped."""
        return "file://" + quote(("/z:" if self.is_windows else "") + str(self.folder / name))


@contextmanager
def new_site(command: list[str], is_windows: bool) -> Iterator[Site]:
    with tempfile.TemporaryDirectory(prefix="petrilens-") as scratch:
        site = Site(command, is_windows, Path(scratch, "my nets"), dict(os.environ))
        cache = Path(scratch, "cache")
        cache.mkdir()
        site.folder.mkdir()
        site.environment["XDG_CACHE_HOME"] = site.path(cache)
        for name, text in [("the plant.andl", net(FAILURES)), ("the plant.csrl", PROPERTIES)]:
            (site.folder / name).write_text(text, newline="\r\n" if is_windows else "\n")
        yield site


class Client:
    def __init__(self, site: Site, server: "subprocess.Popen[bytes]") -> None:
        self.site, self.server, self.asked = site, server, 0
        self.inbox: queue.Queue[Any] = queue.Queue()
        self.diagnostics: dict[str, list[Any]] = {}
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self) -> None:
        output, length = self.server.stdout, 0
        assert output
        try:
            while line := output.readline():
                if line.lower().startswith(b"content-length:"):
                    length = int(line.split(b":")[1])
                # A server that is killed may leave half a message.
                elif line == b"\r\n" and len(body := output.read(length)) == length:
                    self.inbox.put(json.loads(body))
        finally:
            self.inbox.put(None)

    def send(self, **message: object) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        assert self.server.stdin
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.server.stdin.flush()

    def ask(self, method: str, **params: object) -> Any:
        self.asked += 1
        self.send(id=self.asked, method=method, **({"params": params} if params else {}))
        while True:
            try:
                message = self.inbox.get(timeout=PATIENCE)
            except queue.Empty:
                raise Failure(f"no answer to {method}") from None
            require(message, f"the server ended during {method}")
            if "method" not in message:
                require("error" not in message, f"{method} failed: {message}")
                return message["result"]
            if "id" in message:
                self.send(id=message["id"], result=None)
            elif message["method"] == "textDocument/publishDiagnostics":
                self.diagnostics[message["params"]["uri"]] = message["params"]["diagnostics"]

    def open(self, name: str, text: str) -> str:
        uri = self.site.uri(name)
        document = {"uri": uri, "languageId": name.rpartition(".")[2], "version": 1, "text": text}
        self.send(method="textDocument/didOpen", params={"textDocument": document})
        return uri

    def lenses(self, uri: str) -> list[Any]:
        """The first of each line, which is the one with the value."""
        first: dict[int, Any] = {}
        for lens in self.ask("textDocument/codeLens", textDocument={"uri": uri}) or []:
            first.setdefault(lens["range"]["start"]["line"], lens["command"])
        return list(first.values())

    def until(self, uri: str, what: str, is_there: Callable[[], object]) -> None:
        end = time.monotonic() + PATIENCE
        while not is_there():
            titles = [lens["title"] for lens in self.lenses(uri)]
            require(time.monotonic() < end, f"no {what}; the lenses are {titles}")
            time.sleep(0.1)


@contextmanager
def connect(site: Site) -> Iterator[Client]:
    pipe = subprocess.PIPE
    server = subprocess.Popen([*site.command, "lsp"], stdin=pipe, stdout=pipe, env=site.environment)
    try:
        client = Client(site, server)
        client.ask(
            "initialize",
            capabilities={"textDocument": {"codeLens": {}, "definition": {}, "publishDiagnostics": {}}},
            rootUri=site.uri(""),
            initializationOptions={"autoRun": False},
        )
        client.send(method="initialized", params={})
        yield client
        client.ask("shutdown")
        client.send(method="exit")
        assert server.stdin
        server.stdin.close()
        require(server.wait(PATIENCE) == 0, f"the server ended with {server.returncode}")
    finally:
        server.kill()
        server.wait()


def check(site: Site, engine: str) -> str:
    options = [] if engine == "auto" else ["--engine", engine]
    command = [*site.command, "check", site.path(site.folder / "the plant.csrl"), "--json", *options]
    done = subprocess.run(command, stdout=subprocess.PIPE, env=site.environment, timeout=PATIENCE, check=False)
    require(done.returncode == 0, f"exit code {done.returncode}: {done.stdout.decode()}")
    rows, expected = json.loads(done.stdout)["results"], truths(FAILURES)
    require(len(rows) == len(expected), f"the results are {rows}")
    for row, truth in zip(rows, expected):
        # The closed form is rounded too.
        is_inside = row["guarantee"] == "proved" and row["low"] - 1e-14 <= truth <= row["high"] + 1e-14
        require(is_inside and math.isclose(row["value"], truth, rel_tol=2e-6), f"{row} is not {truth}")
        require(engine in ("auto", row["engine"]), f"{row} is from another engine")
    return ", ".join(row["text"] for row in rows)


def click_all(client: Client, uri: str, expected: list[float]) -> list[str]:
    def titles() -> list[str]:
        return [lens["title"] for lens in client.lenses(uri)]

    def is_due(title: str) -> bool:
        return title.startswith("▶") or "stale" in title

    def is_settled(title: str) -> bool:
        return not is_due(title) and not title.startswith(("queued", "running"))

    client.until(uri, "lens to click", lambda: sum(map(is_due, titles())) == len(expected))
    for lens in client.lenses(uri):
        client.ask("workspace/executeCommand", command=lens["command"], arguments=lens.get("arguments", []))
    client.until(uri, "value", lambda: all(map(is_settled, titles())))
    shown = titles()
    require(len(shown) == len(expected), f"the lenses are {shown}")
    for title, truth in zip(shown, expected):
        require(title[0].isdigit() and math.isclose(float(title), truth, rel_tol=2e-5), f"'{title}' is not {truth}")
    return shown


def lens(site: Site) -> str:
    with connect(site) as client:
        uri = client.open("the plant.csrl", PROPERTIES)
        shown = click_all(client, uri, truths(FAILURES))
        # The unsaved net only counts if its URI and the path beside the properties are seen to be one file.
        unsaved = tuple(rate / 2 for rate in FAILURES)
        client.open("the plant.andl", net(unsaved))
        return ", ".join(shown + click_all(client, uri, truths(unsaved)))


def diagnostics(site: Site) -> str:
    with connect(site) as client:
        uri = client.open("the plant.csrl", "S=? [ dwon0 = 0 ]\n")
        client.until(uri, "diagnostics", lambda: any(client.diagnostics.values()))
        named = [name for name, found in client.diagnostics.items() if found]
        require(named == [uri], f"those of {uri} came under {named}")
        require("dwon0" in client.diagnostics[uri][0]["message"], f"they are {client.diagnostics}")
        return uri


def definition(site: Site) -> str:
    """The server spells the URI of a file that is not open by itself."""
    with connect(site) as client:
        uri = client.open("the plant.csrl", PROPERTIES)
        position = {"line": 0, "character": PROPERTIES.index("down0")}
        found = client.ask("textDocument/definition", textDocument={"uri": uri}, position=position)
        places = found if isinstance(found, list) else [found] if found else []
        uris, expected = [place["uri"] for place in places], site.uri("the plant.andl")
        require(uris == [expected], f"it is in {uris}, not in {expected}")
        return expected


def main() -> int:
    if len(sys.argv) < 3 or sys.argv[1] not in ("windows", "linux"):
        sys.exit(__doc__)
    cases: dict[str, Callable[[Site], str]] = {
        "check": lambda site: check(site, "auto"),
        "check --engine explicit": lambda site: check(site, "explicit"),
        "check --engine symbolic": lambda site: check(site, "symbolic"),
        "lenses": lens,
        "URI of diagnostics": diagnostics,
        "URI of a definition": definition,
    }
    failed = False
    for name, case in cases.items():
        try:
            with new_site(sys.argv[2:], sys.argv[1] == "windows") as site:
                print(f"ok      {name}: {case(site)}", flush=True)
        except (Failure, OSError, subprocess.TimeoutExpired) as failure:
            print(f"FAILED  {name}: {failure}", flush=True)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
