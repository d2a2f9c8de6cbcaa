"""A loopback server of a test's own, which notes whoever connects."""

import socketserver
import threading
from contextlib import contextmanager


@contextmanager
def listening():
    """Yields its URL, and the list of connections so far."""
    connections = []

    class Note(socketserver.BaseRequestHandler):
        def handle(self):
            connections.append(self.client_address)

    with socketserver.TCPServer(("127.0.0.1", 0), Note) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/", connections
        finally:
            server.shutdown()
