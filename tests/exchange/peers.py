"""The other ends of labpool's connections, on spare loopback ports. They share no code with labpool."""

import http.server
import socket
import socketserver
import threading
from contextlib import suppress

from tests.formats.messages.validators import fields_of


def read_frame(line):
    """None once the other end has hung up."""
    data = b""
    while not data.endswith(b"\x1c\r"):
        if not (byte := line.read(1)):
            return None
        data += byte
    return data[1:-2]


class MllpClient:
    def __init__(self, port, source="127.0.0.1"):
        self.socket = socket.create_connection(("127.0.0.1", port), 20, (source, 0))
        self.line = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.line.close()
        self.socket.close()

    def answer(self):
        with suppress(ConnectionError):
            return read_frame(self.line)
        return None

    def ask(self, message):
        """The answer's MSA-1, or None if the connection was closed."""
        with suppress(ConnectionError):
            self.socket.sendall(b"\x0b" + message + b"\x1c\r")
        answer = self.answer()
        return answer and fields_of(answer)["MSA"][0][1]


class Running:
    daemon_threads = allow_reuse_address = True

    def __enter__(self):
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


def ack(code, message_id):
    return (
        f"\x0bMSH|^~\\&|LIS||labpool||20260101||ACK|1|P|2.5.1\rMSA|{code}|{message_id}|No such ward\r\x1c\r"
    )


class MllpReceiver(Running, socketserver.ThreadingTCPServer):
    """`answer` gets a message's segments and gives what to send back; None hangs up."""

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _MllpHandler)
        self.received, self.answer, self.hangs_up = [], self.accept, False
        self.address = f"127.0.0.1:{self.server_address[1]}"

    @staticmethod
    def accept(message):
        return ack("AA", message["MSH"][0][10])


class _MllpHandler(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):
            while message := read_frame(self.rfile):
                self.server.received.append(message)
                if (answer := self.server.answer(fields_of(message))) is not None:
                    self.wfile.write(answer.encode())
                if answer is None or self.server.hangs_up:
                    return


class WebhookReceiver(Running, http.server.ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _WebhookHandler)
        self.received, self.status = [], 200
        self.address = f"http://127.0.0.1:{self.server_address[1]}/in?lab=1"


class _WebhookHandler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append((self.path, dict(self.headers), body))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass
