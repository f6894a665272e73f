"""Servers on loopback, the command, and writers that keep their own tally."""

import getpass
import os
import random
import re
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
WIDE_KEY = AFTER.replace("{", "{ id: int @explicit @unsigned @long @auto_increment ")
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


def program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")


class Node:
    def __init__(self, folder, command, port):
        self.folder = folder
        self.port = port
        self.url = f"mysql://root@127.0.0.1:{port}/shop"
        self.in_galera = "--wsrep-on=ON" in command
        self.process = subprocess.Popen(
            [*command, f"--datadir={folder}", "--bind-address=127.0.0.1", f"--port={port}", "--socket=sock",
             f"--tmpdir={folder.parent}", "--log-error=errors", "--innodb-flush-log-at-trx-commit=0"],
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
            if self.in_galera:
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
        return {table: (self.sql(f"SELECT * FROM `{table}` ORDER BY 1"),
                        re.sub(r" AUTO_INCREMENT=\d+", "", self.sql(f"SHOW CREATE TABLE `{table}`")[0][1]))
                for table in tables}

    def slow_down(self):
        """Makes each chunk's checkpoint slow, so that a test can step in on any machine."""
        self.sql("CREATE TRIGGER brake AFTER UPDATE ON _remold_lanes FOR EACH ROW DO SLEEP(0.15)")

    def speed_up(self):
        self.sql("DROP TRIGGER brake")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Writers:
    """Each has its own rows, so the last write that it was acknowledged is what a row must hold."""

    COUNT = 3
    MOST_WRITES = 20_000

    def __init__(self, node, *numbers):
        """`numbers` chooses some of the writers."""
        self.tally = {}
        self.errors = []
        self.stopping = threading.Event()
        self.threads = [threading.Thread(target=self.write, args=(node, i)) for i in numbers or range(self.COUNT)]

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
    """On MariaDB."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.started = 0
        self.initialize(self.folder / "empty")

    def initialize(self, folder):
        options = ["--no-defaults", f"--user={getpass.getuser()}", "--innodb-log-file-size=16M"]
        self.server = [program("mariadbd"), *options]
        subprocess.run(["mariadb-install-db", *options, f"--datadir={folder}", "--skip-test-db",
                        "--auth-root-authentication-method=normal"], check=True, capture_output=True)

    def catch_up(self, source, replica):
        position = source.sql("SELECT @@gtid_binlog_pos")[0][0]
        self.assertEqual(replica.sql(f"SELECT MASTER_GTID_WAIT('{position}', 120)", ""), [(0,)])

    def node(self, *options, port=None):
        self.started += 1
        folder = Path(shutil.copytree(self.folder / "empty", self.folder / f"node{self.started}" / "data"))
        node = Node(folder, [*self.server, *options], port or free_port())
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
        node.sql("INSERT INTO items (id, color, note, _data, n) "
                 "WITH RECURSIVE k (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM k WHERE i < 199), "
                 "numbers (seq) AS (SELECT a.i * 200 + b.i + 1 FROM k a, k b) "
                 "SELECT seq, IF(seq % 7 = 0, 'black', seq), "
                 f"IF(seq % 5 = 0, NULL, 'old'), JSON_OBJECT('weight', seq), 0 FROM numbers WHERE seq <= {ROWS}")

    def check_no_long_alter(self, node):
        """The copy has its indexes while it is still empty."""
        before, after = self.remold(node, "plan", AFTER, "--sql").split("INSERT INTO `zz_remold_shadow", 1)
        self.assertIn("ADD INDEX", before)
        self.assertNotIn("ADD INDEX", after)

    def check_replicated(self, primary, replica):
        """Migrates, widens the key and rolls both back, each beside writers."""
        self.check_no_long_alter(primary)
        for schema in (AFTER, WIDE_KEY):
            with Writers(primary) as writers:
                self.remold(primary, "migrate", schema, "--require-online", "--replica", replica.url)
            self.catch_up(primary, replica)
            if schema == AFTER:
                self.check_converted(replica, writers)
            self.assertEqual(writers.errors, [])
            self.assertTrue(primary.contents() == replica.contents())
        with Writers(primary) as writers:
            self.remold(primary, "rollback")
            self.remold(primary, "rollback")
        self.catch_up(primary, replica)
        self.assertEqual(writers.errors, [])
        self.assertTrue(primary.contents() == replica.contents())

    def check_expanded(self, first, other, settle):
        """Expands, contracts and goes back, beside writers on `other`. After `settle()` the nodes have to be alike."""
        renamed = BEFORE.replace("note: string? @explicit", "remark: string? @explicit @rename(note)")
        with Writers(other) as writers:
            self.remold(first, "migrate", renamed, "--expand")
        self.assertEqual(writers.errors, [])
        other.sql("UPDATE items SET remark = 'newer' WHERE id <= 20")
        settle()
        self.assertEqual(first.sql("SELECT COUNT(*) FROM items WHERE NOT note <=> remark"), [(0,)])
        for words in (("migrate", renamed), ("rollback",), ("rollback",)):
            self.remold(first, *words)
            settle()
        self.assertEqual(first.sql("SELECT DISTINCT note FROM items WHERE id <= 20"), [("newer",)])

    def check_across_tables(self, primary, replica):
        """Adds a lookup table and a part, takes that back and redoes it, each beside writers."""
        changed = (BEFORE.replace("}", "shade: ref(shades)? @lookup(name = LEFT(color, 1)) }") +
                   " table shades @from(items, color IS NOT NULL) @distinct"
                   " { name: string @explicit @length(1) @unique @convert(LEFT(color, 1)) }"
                   " table counts @plain @from(items)"
                   " { item: ref(items) @on_delete(cascade) @convert(id)  n: int  @key(item) }")
        for words in (("migrate", changed, "--require-online"), ("rollback",), ("redo",)):
            with Writers(primary) as writers:
                self.remold(primary, *words)
            self.catch_up(primary, replica)
            self.assertEqual(writers.errors, [])
            self.assertTrue(primary.contents() == replica.contents())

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


class MySqlRigTest(RigTest):
    """On the MySQL in the folder MYSQL_FOLDER, with GTIDs."""

    def initialize(self, folder):
        self.server = [f"{os.environ['MYSQL_FOLDER']}/bin/mysqld", "--no-defaults", f"--user={getpass.getuser()}",
                       "--secure-file-priv=NULL", "--innodb-redo-log-capacity=16M"]
        subprocess.run([*self.server, f"--datadir={folder}", "--initialize-insecure"], check=True, capture_output=True)
        (folder / "auto.cnf").unlink()  # Each copy makes up its own UUID.
        self.server += ["--mysqlx=OFF", "--gtid-mode=ON", "--enforce-gtid-consistency=ON", "--sync-binlog=0"]

    def catch_up(self, source, replica):
        executed = source.sql("SELECT @@gtid_executed", "")[0][0]
        self.assertEqual(replica.sql(f"SELECT WAIT_FOR_EXECUTED_GTID_SET('{executed}', 120)", ""), [(0,)])
