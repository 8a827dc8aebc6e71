"""A real mosquitto on a free loopback port, with its own clients as the other end."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from gateway_harness import free_tcp_port
from harness import PATIENCE_S, run, wait_for


def make_certificate(name, subject_name="IP:127.0.0.1"):
    """NAME.crt is its own authority."""
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
        "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject_name}", "-days", "2",
        "-keyout", f"{name}.key", "-out", f"{name}.crt")


class Broker:
    """`port` is open to all. With a certificate, `tls_port` takes the user "owner" and `password`.

    With `acl`, the lines of an ACL file, `guarded_url` is a port where they hold.
    """

    def __init__(self, certificate=None, password=None, acl=None):
        self.port, self.tls_port = free_tcp_port(), free_tcp_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.place = ["-h", "127.0.0.1", "-p", self.port, "-V", "5"]
        self.settings = Path(f"broker{self.port}.conf").resolve()
        self.errors = self.settings.with_suffix(".err")
        lines = ["per_listener_settings true", f"user {getpass.getuser()}",
                 f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        if certificate:
            run("mosquitto_passwd", "-b", "-c", "passwords", "owner", password)
            lines += [f"listener {self.tls_port} 127.0.0.1", "password_file passwords",
                      f"certfile {certificate}.crt", f"keyfile {certificate}.key"]
        if acl:
            guarded_port = free_tcp_port()
            self.guarded_url = f"mqtt://127.0.0.1:{guarded_port}"
            self.settings.with_suffix(".acl").write_text("\n".join(acl) + "\n")
            lines += [f"listener {guarded_port} 127.0.0.1", "allow_anonymous true",
                      f"acl_file {self.settings.with_suffix('.acl')}"]
        self.settings.write_text("\n".join(lines) + "\n")
        self.start()

    def start(self):
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen([program, "-c", self.settings], stderr=errors)
        wait_for(lambda: " running" in self.log(), self.log)

    def stop(self):
        self.process.kill()
        self.process.wait(PATIENCE_S)

    def change_acl(self, acl):
        self.settings.with_suffix(".acl").write_text("\n".join(acl) + "\n")
        self.process.send_signal(signal.SIGHUP)

    def log(self):
        return self.errors.read_text()

    def publish(self, topic, text, *flags):
        run("mosquitto_pub", *self.place, "-q", "1", "-t", topic, "-m", text, *flags)

    def retained(self, pattern):
        """Topics and their texts. The mark is retained too, and is sent after all the others."""
        self.publish("mark", "end", "-r")
        command = ["mosquitto_sub", *self.place, "-t", pattern, "-t", "mark", "-v", "-W", "20"]
        found = {}
        with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as reader:
            for line in iter(reader.stdout.readline, "mark end\n"):
                topic, text = line.rstrip("\n").split(" ", 1)
                found[topic] = text
            reader.kill()
        return found


class Proxy:
    """Stands before a port on loopback. Unless `refusal` is None, it answers MQTT 5 with that, and hangs up."""

    UNACCEPTABLE_VERSION = bytes.fromhex("20020001")  # MQTT 3.1.1, sections 3.1.2.2 and 3.2.2.3

    def __init__(self, port, refusal=None):
        self.port, self.refusal = port, refusal
        self.is_down = False
        self.sockets = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self.admit, args=self.listener.accept()[:1], daemon=True).start()

    def admit(self, client):
        with client, suppress(OSError):
            connect = client.recv(4096)
            if self.is_down:
                return
            if self.refusal is not None and b"\0\4MQTT\5" in connect:
                client.sendall(self.refusal)
                return
            with socket.create_connection(("127.0.0.1", self.port)) as broker:
                self.sockets += [client, broker]
                broker.sendall(connect)
                threading.Thread(target=self.copy, args=(broker, client), daemon=True).start()
                self.copy(client, broker)

    @staticmethod
    def copy(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        while self.sockets:
            with suppress(OSError):
                self.sockets.pop().shutdown(socket.SHUT_RDWR)

    def stop(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.cut()


class Recorder:
    """Every message under a pattern from now on, in the broker's order."""

    def __init__(self, broker, pattern):
        self.path = Path(f"recorded{free_tcp_port()}.txt")
        broker.publish("mark", "end", "-r")
        command = ["mosquitto_sub", *broker.place, "-t", pattern, "-t", "mark", "-v"]
        with self.path.open("w") as output:
            self.process = subprocess.Popen([str(word) for word in command], stdout=output)
        wait_for(lambda: self.texts("mark"))

    def messages(self):
        return [line.split(" ", 1) for line in self.path.read_text().split("\n")[:-1]]

    def texts(self, topic):
        return [text for each, text in self.messages() if each == topic]

    def stop(self):
        self.process.kill()
        self.process.wait(PATIENCE_S)
