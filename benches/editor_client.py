"""A language-server client for the editor benchmarks."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

Message = dict[str, Any]


class Client:
    def __init__(self, binary: str, folder: Path, settings: Message) -> None:
        self.folder = folder
        self.texts: dict[str, str] = {}
        self.count = 0
        self.process = subprocess.Popen([binary, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdin and self.process.stdout
        self.input: IO[bytes] = self.process.stdin
        self.output: IO[bytes] = self.process.stdout
        abilities = {"textDocument": {"codeLens": {}, "completion": {"completionItem": {"snippetSupport": True}}}}
        self.ask("initialize", {"capabilities": abilities, "initializationOptions": {"cacheSize": 0, **settings}})
        self.send({"method": "initialized", "params": {}})

    def close(self) -> None:
        self.input.close()
        self.output.read()
        self.process.wait()

    def send(self, message: Message) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.input.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.input.flush()

    def wait_for(self, is_wanted: Callable[[Message], bool]) -> Message:
        while True:
            length = int(self.output.readline().partition(b":")[2])
            self.output.readline()
            message: Message = json.loads(self.output.read(length))
            if is_wanted(message):
                return message

    def ask(self, method: str, params: Message) -> Any:
        self.count += 1
        self.send({"id": self.count, "method": method, "params": params})
        return self.wait_for(lambda message: message.get("id") == self.count)["result"]

    def file(self, name: str) -> Message:
        return {"uri": (self.folder / name).as_uri()}

    def position(self, name: str, needle: str, into: int = 0) -> Message:
        text = self.texts[name]
        offset = text.index(needle) + into
        return {"line": text.count("\n", 0, offset), "character": offset - text.rfind("\n", 0, offset) - 1}

    def open(self, name: str, text: str) -> None:
        self.texts[name] = text
        document = {**self.file(name), "languageId": Path(name).suffix[1:], "version": 0, "text": text}
        self.send({"method": "textDocument/didOpen", "params": {"textDocument": document}})

    def edit(self, name: str, old: str, new: str) -> Message:
        """The message for a change, to be sent by the caller."""
        span = {"start": self.position(name, old), "end": self.position(name, old, len(old))}
        self.texts[name] = self.texts[name].replace(old, new, 1)
        self.count += 1
        document = {**self.file(name), "version": self.count}
        params = {"textDocument": document, "contentChanges": [{"range": span, "text": new}]}
        return {"method": "textDocument/didChange", "params": params}
