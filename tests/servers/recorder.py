"""An HTTP server that notes each request and answers as the test tells it to."""

import threading
import time
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Request:
    path: str
    headers: Message
    body: bytes
    at: float


class Recorder(ThreadingHTTPServer):
    """`answer(request)` gives a status, headers and a body. `posts` holds what was posted."""

    def __init__(self, answer=lambda request: (204, {}, b"")):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.posts = answer, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(self.path, self.headers, body, time.monotonic())
        if self.command == "POST":
            self.server.posts.append(request)
        status, headers, text = self.server.answer(request)
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(text)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text)

    do_GET = do_POST

    def log_message(self, *_):
        pass
