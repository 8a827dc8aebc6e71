"""A real mosquitto on a free loopback port, with its own clients as the other end."""

import getpass
import os
import shutil
import subprocess
from pathlib import Path

from gateway_harness import free_tcp_port
from harness import PATIENCE_S, run, wait_for


def make_certificate(name, subject_name="IP:127.0.0.1"):
    """NAME.crt is its own authority."""
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
        "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject_name}", "-days", "2",
        "-keyout", f"{name}.key", "-out", f"{name}.crt")


class Broker:
    """`port` is open to all. With a certificate, `tls_port` takes the user "owner" and `password`."""

    def __init__(self, certificate=None, password=None):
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
