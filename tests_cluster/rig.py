"""Servers on loopback, the command, and writers that keep their own tally."""

import getpass
import os
import random
import shutil
import socket
import subprocess
import tempfile
import threading
import time
import unittest
from contextlib import closing
from pathlib import Path

import MySQLdb

ROWS = 30_000
BEFORE = "table items { color: string? @explicit  note: string? @explicit  weight: int?  n: int @explicit }"
AFTER = "table items { color: int? @explicit @index  note: string @explicit  weight: int? @explicit  n: int @explicit }"
DEADLOCK = 1213


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.05)


class Node:
    def __init__(self, folder, options):
        self.folder = folder
        self.port = free_port()
        self.url = f"mysql://root@127.0.0.1:{self.port}/shop"
        self.process = subprocess.Popen(
            [shutil.which("mariadbd", path=os.environ["PATH"] + ":/usr/sbin"), "--no-defaults", f"--datadir={folder}",
             f"--user={getpass.getuser()}", "--bind-address=127.0.0.1", f"--port={self.port}", "--socket=sock",
             "--log-error=errors", "--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=0", *options],
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def is_up(self):
        if self.process.poll() is not None:
            raise AssertionError("a server has ended:\n" + (self.folder / "errors.err").read_text()[-3000:])
        try:
            return bool(self.sql("SELECT COUNT(*) FROM mysql.db", ""))
        except MySQLdb.OperationalError:
            return False

    def connect(self, database="shop"):
        return MySQLdb.connect(host="127.0.0.1", port=self.port, user="root", db=database, autocommit=True)

    def sql(self, statement, database="shop"):
        with closing(self.connect(database)) as connection:
            cursor = connection.cursor()
            # In a cluster, a read or a write first waits for what the other nodes have committed.
            cursor.execute("SET wsrep_sync_wait = 7")
            cursor.execute(statement)
            return list(cursor.fetchall())

    def status(self, name):
        return self.sql(f"SHOW STATUS LIKE '{name}'", "")[0][1]

    def converted_rows(self):
        return self.sql("SELECT COALESCE(SUM(rows_done), 0) FROM _remold_lanes")[0][0]

    def contents(self):
        """Every table, Remold's own too."""
        tables = [row[0] for row in self.sql("SELECT TABLE_NAME FROM information_schema.TABLES "
                                             "WHERE TABLE_SCHEMA = 'shop'")]
        return {table: (self.sql(f"SELECT * FROM {table} ORDER BY 1"), self.sql(f"SHOW COLUMNS FROM {table}"))
                for table in tables}

    def slow_down(self):
        """Makes converting take seconds on any machine, so that a test can step in."""
        self.sql("CREATE TRIGGER brake AFTER UPDATE ON items FOR EACH ROW DO IF(@remold_converting, SLEEP(0.001), 0)")

    def speed_up(self):
        self.sql("DROP TRIGGER brake")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Writers:
    """Each has its own rows, so the last write that it was acknowledged is what a row must hold."""

    COUNT = 3
    MOST_WRITES = 20_000

    def __init__(self, node):
        self.tally = {}
        self.errors = []
        self.stopping = threading.Event()
        self.threads = [threading.Thread(target=self.write, args=(node, i)) for i in range(self.COUNT)]

    def __enter__(self):
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        for thread in self.threads:
            thread.join()

    def write(self, node, number):
        choice = random.Random(number)
        cursor = node.connect().cursor()
        for n in range(1, self.MOST_WRITES):
            if self.stopping.wait(0.005):
                return
            row = choice.randrange(1, ROWS // self.COUNT + 200) * self.COUNT + number
            color = None if n % 10 == 0 else choice.randrange(1000)
            try:
                # Each is valid in both layouts.
                if color is None:
                    cursor.execute("DELETE FROM items WHERE id = %s", (row,))
                else:
                    cursor.execute("INSERT INTO items (id, color, note, n) VALUES (%s, %s, 'new', %s) ON DUPLICATE "
                                   "KEY UPDATE color = VALUES(color), n = VALUES(n)", (row, str(color), n))
                self.tally[row] = None if color is None else (color, n)
            except MySQLdb.Error as error:
                if error.args[0] != DEADLOCK:
                    self.errors.append(error)


class RigTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.started = 0
        subprocess.run(["mariadb-install-db", "--no-defaults", f"--datadir={self.folder}/empty", "--skip-test-db",
                        "--auth-root-authentication-method=normal", f"--user={getpass.getuser()}",
                        "--innodb-log-file-size=16M"], check=True, capture_output=True)

    def node(self, *options):
        self.started += 1
        node = Node(Path(shutil.copytree(self.folder / "empty", self.folder / f"node{self.started}")), options)
        self.addCleanup(node.kill)
        wait_until(node.is_up, "a server to start")
        return node

    def start(self, node, verb, schema=None, *flags):
        """Starts the command. Its `said()` is what it has printed so far."""
        self.started += 1
        output = self.folder / f"output{self.started}"
        words = [os.environ["REMOLD"], verb, "--db", node.url, *flags]
        if schema:
            words.append(self.folder / f"{self.started}-{len(schema)}" / "shop.schema")
            words[-1].parent.mkdir()
            words[-1].write_text(schema)
        with output.open("w") as file:
            process = subprocess.Popen(words, stdout=file, stderr=file)
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        process.said = output.read_text
        return process

    def finish(self, process, code=0):
        self.assertEqual(process.wait(300), code, process.said())
        return process.said()

    def remold(self, *words, code=0):
        return self.finish(self.start(*words), code)

    def load(self, node):
        node.sql("CREATE DATABASE shop", "")
        self.remold(node, "migrate", BEFORE)
        node.sql("INSERT INTO items (id, color, note, _data, n) SELECT seq, IF(seq % 7 = 0, 'black', seq), "
                 f"IF(seq % 5 = 0, NULL, 'old'), JSON_OBJECT('weight', seq), 0 FROM seq_1_to_{ROWS}")

    def check_converted(self, node, writers):
        self.assertEqual(writers.errors, [])
        self.assertGreater(len(writers.tally), 20)
        expected = {row: (0 if row % 7 == 0 else row, 0) for row in range(1, ROWS + 1)} | writers.tally
        found = {row[0]: row[1:] for row in node.sql("SELECT id, color, n FROM items")}
        self.assertEqual([(row, found.get(row), expected.get(row)) for row in expected.keys() | found.keys()
                          if found.get(row) != expected.get(row)], [])
        self.assertEqual(node.sql("SELECT COUNT(*) FROM items WHERE _data IS NOT NULL OR "
                                  "NOT weight <=> IF(note = 'new', NULL, id)"), [(0,)])
        self.assertIn("The tables match the stored schema", self.remold(node, "status"))
