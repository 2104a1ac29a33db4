"""Real servers on loopback that messages are delivered to. Each listens while it is entered."""

import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from support.environment import free_port, wait_for

SECRET = "s3cr3t-t0ken"


class Receiver:
    """`messages` are pairs of a title and a body."""

    def __init__(self):
        self.port, self.messages = free_port(), []

    @property
    def titles(self):
        return [title for title, _ in self.messages]

    def expect(self, words):
        """The first message with these words in its title."""
        return wait_for(lambda: next((m for m in self.messages if words in m[0]), None))


class Webhook(Receiver):
    """It takes Apprise's JSON and ntfy's, and answers with `status`."""

    def __init__(self):
        super().__init__()
        self.status, self.refused = 200, 0
        self.url = f"json://127.0.0.1:{self.port}/{SECRET}"
        self.ntfy_url = f"ntfy://127.0.0.1:{self.port}/{SECRET}?mode=private"

    def __enter__(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                posted = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if (status := hook.status) == 200:
                    hook.messages.append((posted["title"], posted["message"]))
                else:
                    hook.refused += 1
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Mailbox(Receiver):
    """`mails` has each whole."""

    def __init__(self):
        super().__init__()
        self.mails = []
        self.url = f"mailto://127.0.0.1:{self.port}?from=rig@example.com&to={SECRET}@example.com"

    def __enter__(self):
        self._server = Controller(
            self, "127.0.0.1", self.port, server_hostname="test", ready_timeout=30
        )
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop()

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append(mail)
        self.messages.append((mail["Subject"], mail.get_body(("plain",)).get_content()))
        return "250 OK"
