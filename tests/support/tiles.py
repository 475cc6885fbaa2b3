"""A stand-in tile server on this machine."""

import io
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image


@contextmanager
def tile_server():
    """Its address for FIELDLOG_TILE_URL, and the Referer of each request so far."""
    tile, referers = io.BytesIO(), []
    Image.new("RGB", (256, 256), "#dfe8d5").save(tile, "png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            referers.append(self.headers["Referer"])
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.end_headers()
            self.wfile.write(tile.getvalue())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png", referers
        finally:
            server.shutdown()
