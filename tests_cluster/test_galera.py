from rig import AFTER, BEFORE, RigTest, Writers, free_port, wait_until


class Galera(RigTest):
    def setUp(self):
        super().setUp()
        ports = [free_port() for _ in range(3)]
        self.nodes = []
        for port in ports:
            provider = (f"gmcast.listen_addr=tcp://127.0.0.1:{port};ist.recv_addr=127.0.0.1:{free_port()};"
                        "ist.recv_bind=127.0.0.1;gcache.size=32M")
            # The nodes start from copies of one empty folder, so they need no state transfer.
            node = self.node("--wsrep-on=ON", "--wsrep-provider=/usr/lib/galera/libgalera_smm.so",
                             f"--wsrep-provider-options={provider}", f"--wsrep-node-address=127.0.0.1:{port}",
                             "--wsrep-cluster-address=gcomm://" + (f"127.0.0.1:{ports[0]}" if self.nodes else ""),
                             "--wsrep-sst-method=skip", "--binlog-format=ROW", "--innodb-autoinc-lock-mode=2",
                             "--wsrep-sync-wait=15")
            wait_until(lambda: node.sql("SHOW STATUS LIKE 'wsrep_local_state_comment'", "")[0][1] == "Synced", "a node")
            self.nodes.append(node)
        self.load(self.nodes[0])

    def check_identical(self, nodes):
        first = nodes[0].contents()
        for node in nodes[1:]:
            self.assertTrue(node.contents() == first)

    def test_two_migrations_and_writers_on_three_nodes(self):
        planned = self.remold(self.nodes[0], "plan", AFTER)
        self.assertIn("pauses the whole cluster for as long as it takes: building the new indexes", planned)
        widened = BEFORE.replace("{", "{ id: int @explicit @unsigned @long @auto_increment ")
        self.assertIn("stop the writers on every node and use --offline",
                      self.remold(self.nodes[0], "migrate", widened, code=1))

        with Writers(self.nodes[2]) as writers:
            first = self.start(self.nodes[0], "migrate", AFTER)
            wait_until(lambda: "Pre-alter" in first.said(), "the first migration")
            second = self.start(self.nodes[1], "migrate", AFTER)
            self.finish(first)
            said = self.finish(second)
        self.assertIn("Waiting for the migration lock, held by another migration", said)
        self.assertIn("No changes.", said)
        self.check_converted(self.nodes[1], writers)
        self.check_identical(self.nodes)

        with Writers(self.nodes[2]):
            self.remold(self.nodes[1], "rollback")
        self.check_identical(self.nodes)

    def test_a_migration_resumes_through_another_node(self):
        with Writers(self.nodes[2]) as writers:
            migration = self.start(self.nodes[0], "migrate", AFTER, "--jobs", "1")
            wait_until(lambda: self.nodes[1].converted_rows() > 0, "the first chunks")
            self.nodes[0].kill()
            self.assertIn("The migration is unfinished", self.finish(migration, 1))
            size = "SHOW STATUS LIKE 'wsrep_cluster_size'"
            wait_until(lambda: self.nodes[1].sql(f"SET STATEMENT wsrep_sync_wait = 0 FOR {size}")[0][1] == "2", "a quorum")
            self.assertIn("Resuming migration 2", self.remold(self.nodes[1], "migrate", AFTER))
        self.check_converted(self.nodes[1], writers)
        self.check_identical(self.nodes[1:])
