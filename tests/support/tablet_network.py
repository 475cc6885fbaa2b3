"""The site, served in this process behind a network that fails on request."""

import json
import threading
from contextlib import contextmanager
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from django.core.handlers.wsgi import WSGIHandler
from django.db import connections

WIFI_LOGIN = b"<html><body>Accept the terms to use this Wi-Fi</body></html>"


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *args):
        pass


class Network(ThreadingMixIn, WSGIServer):
    """`faults` are used up by sync requests, one each; `then` is what the later ones meet."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), QuietHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.up, self.faults, self.then, self.met = True, [], None, []
        self.site = WSGIHandler()
        self.set_app(self.answer)

    def verify_request(self, request, client_address):
        return self.up

    def process_request_thread(self, request, client_address):
        request.settimeout(5)  # Chromium opens connections that it never uses.
        try:
            super().process_request_thread(request, client_address)
        finally:
            connections.close_all()

    def handle_error(self, request, client_address):
        pass

    def answer(self, environ, start_response):
        fault = None if self.up else "error"
        if self.up and environ["PATH_INFO"].endswith("/sync/"):
            fault = self.faults.pop(0) if self.faults else self.then
            self.met.append(fault)
        if fault is None:
            return self.site(environ, start_response)
        if fault == "lose reply":
            self.site(environ, lambda *reply: None).close()
            start_response("200 OK", [("Content-Length", "1000")])
            return [b""]
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        status, body = {
            "error": ("500 Internal Server Error", b"Failed"),
            "busy": ("503 Service Unavailable", b"{}"),
            "wifi login": ("200 OK", WIFI_LOGIN),
            "other answers": ("200 OK", json.dumps({"results": [{"status": "applied"}]}).encode()),
        }[fault]
        start_response(status, [("Content-Type", "text/html")])
        return [body]


@contextmanager
def serving():
    with Network() as network:
        thread = threading.Thread(target=network.serve_forever, args=(0.05,))
        thread.start()
        try:
            yield network
        finally:
            network.shutdown()
            thread.join()
