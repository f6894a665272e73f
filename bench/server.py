"""The private server that every comparison runs on."""

import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import MySQLdb

DATABASE = "bench"


@dataclass
class Finished:
    seconds: float
    peak_mib: float


class Server:
    def __init__(self, command: Path, folder: Path) -> None:
        self.command = command
        self.folder = folder
        self.socket = ""

    def __enter__(self) -> "Server":
        started = subprocess.run([self.command, "server", "start", "--json"], cwd=self.folder, check=True,
                                 capture_output=True)
        self.socket = json.loads(started.stdout)["socket"]
        self.admin = self.connect("")
        self.sql(f"SET GLOBAL innodb_buffer_pool_size = {2 << 30}, GLOBAL innodb_log_file_size = {512 << 20}")
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run([self.command, "server", "stop"], cwd=self.folder, check=False, capture_output=True)

    @property
    def url(self) -> str:
        return f"mysql://root@localhost/{DATABASE}?socket={quote(self.socket)}"

    def connect(self, database: str = DATABASE) -> Any:
        return MySQLdb.connect(unix_socket=self.socket, user="root", db=database, charset="utf8mb4", autocommit=True)

    def sql(self, statement: str) -> list[tuple[Any, ...]]:
        cursor = self.admin.cursor()
        cursor.execute(statement)
        return list(cursor.fetchall())

    def counter(self, pattern: str) -> int:
        return sum(int(row[1]) for row in self.sql(f"SHOW GLOBAL STATUS LIKE '{pattern}'"))

    def reset(self) -> None:
        self.sql(f"DROP DATABASE IF EXISTS {DATABASE}")
        self.sql(f"CREATE DATABASE {DATABASE}")
        self.sql(f"USE {DATABASE}")

    def remold(self, verb: str, schema: str, *flags: str) -> Finished:
        file = self.folder / "bench.schema"
        file.write_text(schema)
        return run([str(self.command), verb, str(file), "--db", self.url, *flags], self.folder)


def run(command: list[str], folder: Path) -> Finished:
    """Runs a program to its end. Its output is shown only if it fails."""
    output = folder / "output"
    peak = folder / "peak"
    with output.open("w") as file:
        start = time.perf_counter()
        # Measured from a small parent, since a child's peak includes the memory of the process that forked it.
        code = subprocess.call(["/usr/bin/time", "-f", "%M", "-o", os.fspath(peak), *command], stdout=file, stderr=file)
        seconds = time.perf_counter() - start
    if code != 0:
        raise RuntimeError(f"{command[0]} failed:\n{output.read_text()}")
    return Finished(seconds, int(peak.read_text()) / 1024)
