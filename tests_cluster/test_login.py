"""No server in Debian's core packages or in conda-forge asks for a cleartext password, so a stub does."""

import os
import socket
import ssl
import struct
import subprocess
import tempfile
import unittest
from pathlib import Path

PROTOCOL_41, TLS, SECURE_CONNECTION, PLUGIN_AUTH = 0x200, 0x800, 0x8000, 0x80000


def send(connection, number, payload):
    connection.sendall(struct.pack("<I", len(payload) | number << 24) + payload)


def receive(connection):
    """Returns the packet's number and its payload."""
    head = connection.recv(4)
    return (head[3], connection.recv(int.from_bytes(head[:3], "little"))) if head else (0, b"")


class Cleartext(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.certificate, self.key = Path(folder.name) / "server.pem", Path(folder.name) / "server.key"
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost",
                        "-keyout", self.key, "-out", self.certificate], check=True, capture_output=True)

    def ask_for_password(self, connection, offers_tls):
        abilities = PROTOCOL_41 | SECURE_CONNECTION | PLUGIN_AUTH | (TLS if offers_tls else 0) | 1
        send(connection, 0, b"\x0a8.4.0\0" + struct.pack("<I", 1) + b"12345678\0" +
             struct.pack("<HBHHB", abilities & 0xFFFF, 45, 2, abilities >> 16, 21) + bytes(10) +
             b"123456789012\0mysql_native_password\0")
        number, answer = receive(connection)
        if len(answer) == 32:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate, self.key)
            connection = context.wrap_socket(connection, server_side=True)
            number, answer = receive(connection)
        with connection:
            if answer:
                send(connection, number + 1, b"\xfemysql_clear_password\0")
                answer = receive(connection)[1]
        return answer

    def log_in(self, options, offers_tls=True):
        """Returns what the server has got, and what the command has said."""
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(30)
            url = f"mysql://app:secret@localhost:{server.getsockname()[1]}/shop?{options}"
            with subprocess.Popen([os.environ["REMOLD"], "--db", url, "status"], stderr=subprocess.PIPE,
                                  text=True) as command:
                answer = self.ask_for_password(server.accept()[0], offers_tls)
                return answer, command.communicate()[1]

    def test_the_password_is_sent_only_on_request_and_to_a_verified_server(self):
        verified = f"ssl-mode=verify-identity&ssl-ca={self.certificate}"
        self.assertEqual(self.log_in(verified + "&enable-cleartext-plugin=1")[0], b"secret\0")
        self.assertNotIn(b"secret", self.log_in(verified + "&enable-cleartext-plugin=1", offers_tls=False)[0])
        for options in (verified, "ssl-mode=required&enable-cleartext-plugin=1", "ssl-mode=disabled"):
            answer, said = self.log_in(options)
            self.assertNotIn(b"secret", answer)
            self.assertIn("ssl-mode=verify-identity and enable-cleartext-plugin=1", said)
