"""A server on loopback that takes posts as ntfy does."""

import http.server
import threading


class NtfyServer(http.server.ThreadingHTTPServer):
    """Answers with each of `statuses` in turn, and then with 200. `posts` are those that it took."""

    def __init__(self, *statuses):
        self.statuses, self.posts, self.tries = list(statuses), [], []
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/secret-topic"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def titles(self):
        return [post["Title"].removeprefix("Boosted battery: ") for post in self.posts]


class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        post = dict(self.headers, path=self.path, body=self.rfile.read(int(self.headers["Content-Length"])).decode())
        status = self.server.statuses.pop(0) if self.server.statuses else 200
        self.server.tries.append(post)
        if status == 200:
            self.server.posts.append(post)
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass
