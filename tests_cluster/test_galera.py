import shutil
from contextlib import closing, suppress

import MySQLdb

from rig import AFTER, BEFORE, WIDE_KEY, RigTest, Writers, free_port, wait_until


class Galera(RigTest):
    def setUp(self):
        super().setUp()
        # A node that has been in the cluster rejoins it from the others' caches, so all start as copies of one.
        founder = self.member("")
        founder.process.terminate()
        founder.process.wait()
        shutil.rmtree(self.folder / "empty")
        founder.folder.rename(self.folder / "empty")
        self.nodes = [self.member("")]
        self.nodes += [self.member(self.nodes[0].group_address) for _ in range(2)]
        self.load(self.nodes[0])

    def member(self, peer):
        address, transfer = (f"127.0.0.1:{free_port()}" for _ in range(2))
        provider = f"gmcast.listen_addr=tcp://{address};ist.recv_addr={transfer};ist.recv_bind={transfer}"
        node = self.node("--wsrep-on=ON", "--wsrep-provider=/usr/lib/galera/libgalera_smm.so",
                         f"--wsrep-provider-options={provider};gcache.size=32M", f"--wsrep-node-address={address}",
                         f"--wsrep-cluster-address=gcomm://{peer}", "--wsrep-sst-method=empty", "--binlog-format=ROW",
                         "--innodb-autoinc-lock-mode=2")
        node.group_address = address
        wait_until(lambda: node.status("wsrep_local_state_comment") == "Synced", "a node to join")
        return node

    def check_identical(self, nodes):
        first = nodes[0].contents()
        for node in nodes[1:]:
            self.assertTrue(node.contents() == first)

    def test_two_migrations_and_writers_on_three_nodes(self):
        self.check_no_long_alter(self.nodes[0])
        self.assertNotIn("pauses the whole cluster for as long as it takes", self.remold(self.nodes[0], "plan", AFTER))

        self.nodes[0].slow_down()
        with Writers(self.nodes[2]) as writers:
            first = self.start(self.nodes[0], "migrate", AFTER)
            wait_until(lambda: "Convert" in first.said(), "the first migration")
            second = self.start(self.nodes[1], "migrate", AFTER)
            wait_until(lambda: "Waiting for the migration lock, held by another migration" in second.said(), "the wait")
            self.nodes[0].speed_up()
            # Remold's own writers wait out the swap, whichever layout they started with.
            for _ in range(1000):
                if first.poll() is not None:
                    break
                self.remold(self.nodes[2], "query", None, "items", "--select", "note AS note", "--where", "id = 1",
                            "--bulk-update")
            self.finish(first)
            said = self.finish(second)
        self.assertIn("No changes.", said)
        self.check_converted(self.nodes[1], writers)
        self.check_identical(self.nodes)

        with Writers(self.nodes[2]) as writers:
            self.remold(self.nodes[0], "migrate", WIDE_KEY, "--require-online")
            self.remold(self.nodes[1], "rollback")
            self.remold(self.nodes[1], "rollback")
        self.assertEqual(writers.errors, [])
        self.check_identical(self.nodes)

        self.check_expanded(self.nodes[0], self.nodes[2], lambda: self.check_identical(self.nodes))

        keyless = BEFORE + " table notes @plain { text: string }"
        self.remold(self.nodes[0], "migrate", keyless)
        self.assertIn("stop the writers on every node and use --offline",
                      self.remold(self.nodes[0], "migrate", keyless.replace("text: string", "text: int"), code=1))

    def test_a_migration_resumes_through_another_node(self):
        self.nodes[0].slow_down()
        with Writers(self.nodes[2]) as writers:
            migration = self.start(self.nodes[0], "migrate", AFTER, "--jobs", "1")
            wait_until(lambda: self.nodes[1].converted_rows() > 0, "the first chunks")
            self.nodes[0].kill()
            self.assertIn("The migration is unfinished", self.finish(migration, 1))
            wait_until(lambda: self.nodes[1].status("wsrep_cluster_size") == "2", "a quorum")
            self.nodes[1].speed_up()
            self.assertIn("Resuming migration 2", self.remold(self.nodes[1], "migrate", AFTER))
        self.check_converted(self.nodes[1], writers)
        self.check_identical(self.nodes[1:])

    def test_every_node_gets_and_loses_each_trigger(self):
        origin, other = self.nodes[0], self.nodes[2]

        def triggers(node):
            return node.sql("SELECT TRIGGER_NAME, ACTION_STATEMENT FROM information_schema.TRIGGERS "
                            "WHERE EVENT_OBJECT_TABLE = 'items' AND ACTION_STATEMENT NOT LIKE '_remold_dropped%' "
                            "ORDER BY 1")

        # The longer a table's triggers take to parse, the likelier DDL is to abort a writer in the middle of that.
        origin.sql("CREATE TRIGGER lengthy AFTER UPDATE ON items FOR EACH ROW "
                   f"IF FALSE THEN {'SET @n = IF(NEW.n > 1, NEW.note, 1 + 2); ' * 500} END IF")
        own = triggers(origin)
        with Writers(origin, 1) as near, Writers(other, 0, 2) as far:
            for _ in range(3):
                self.remold(origin, "migrate", AFTER, "--prepare")
                self.assertGreater(len(triggers(origin)), 3)
                self.assertTrue(all(triggers(node) == triggers(origin) for node in self.nodes))
                self.remold(origin, "rollback")
                self.assertTrue(all(triggers(node) == own for node in self.nodes))
        self.assertEqual(near.errors + far.errors, [])

        # A run is cut off when one node lacks the trigger that it was creating.
        origin.sql("CREATE TRIGGER halt BEFORE INSERT ON _remold_steps FOR EACH ROW "
                   "IF NEW.done AND NEW.name LIKE '%follow_insert%' THEN DO SLEEP(60); END IF")
        migration = self.start(origin, "migrate", AFTER)
        sleepers = "SELECT ID FROM information_schema.PROCESSLIST WHERE STATE = 'User sleep'"
        wait_until(lambda: origin.sql(sleepers), "the last trigger")
        migration.kill()
        # If the DROP were to abort that statement, the server would try it again.
        for (session,) in origin.sql(sleepers):
            with suppress(MySQLdb.OperationalError):
                origin.sql(f"KILL {session}")
        wait_until(lambda: not origin.sql(sleepers), "the end of its session")
        origin.sql("DROP TRIGGER halt")
        self.assertEqual(origin.sql("SELECT name FROM _remold_steps WHERE NOT done AND name LIKE '%follow%'"),
                         [("0.follow_insert",)])
        name = next(name for name, _ in triggers(other) if name.endswith("follow_insert"))
        with closing(other.connect()) as connection:
            connection.cursor().execute("SET wsrep_on = OFF")
            connection.cursor().execute(f"DROP TRIGGER {name}")
        self.remold(origin, "migrate", AFTER, "--prepare")
        self.assertTrue(triggers(other) == triggers(origin))

        with Writers(other) as writers:
            self.remold(origin, "migrate", AFTER)
        self.assertEqual(writers.errors, [])
        self.assertTrue(all(triggers(node) == own for node in self.nodes))
