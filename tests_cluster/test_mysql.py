from rig import AFTER, BEFORE, ROWS, MySqlRigTest, Writers, free_port, wait_until


class MySqlReplicas(MySqlRigTest):
    def test_a_replica_ends_identical(self):
        primary = self.node("--server-id=1")
        replica = self.node("--server-id=2")
        replica.sql(f"CHANGE REPLICATION SOURCE TO SOURCE_HOST = '127.0.0.1', SOURCE_PORT = {primary.port}, "
                    "SOURCE_USER = 'root', SOURCE_AUTO_POSITION = 1", "")
        replica.sql("START REPLICA", "")
        self.load(primary)
        self.catch_up(primary, replica)
        self.check_replicated(primary, replica)

        primary.sql("SET GLOBAL binlog_format = MIXED")
        self.check_across_tables(primary, replica)

        replica.sql("STOP REPLICA")
        replica.sql("CHANGE REPLICATION FILTER REPLICATE_DO_TABLE = (shop.items)")
        self.assertIn("replicate_do_table = shop.items", self.remold(primary, "plan", AFTER, "--replica", replica.url))


class GroupReplication(MySqlRigTest):
    def group(self, size):
        ports = [free_port() for _ in range(size)]
        nodes = []
        for port in ports:
            # With the other communication stack, a member would listen on every interface.
            settings = {"group-name": "7d1b0c5e-3f4a-4b6c-8d2e-9a0f1c2b3d4e", "communication-stack": "MYSQL",
                        "local-address": f"127.0.0.1:{port}", "group-seeds": f"127.0.0.1:{ports[0]}",
                        "start-on-boot": "OFF", "member-expel-timeout": 0}
            node = self.node(f"--server-id={port}", "--report-host=127.0.0.1", "--plugin-load-add=group_replication.so",
                             *(f"--group-replication-{name}={value}" for name, value in settings.items()), port=port)
            node.sql(f"SET GLOBAL group_replication_bootstrap_group = {not nodes}", "")
            node.sql("START GROUP_REPLICATION USER = 'root'", "")
            nodes.append(node)
            wait_until(lambda: len(self.members(nodes[0], "MEMBER_STATE = 'ONLINE'")) == len(nodes), "a member to join")
        self.load(nodes[0])
        for node in nodes[1:]:
            self.catch_up(nodes[0], node)
        return nodes

    @staticmethod
    def members(node, condition):
        return [row[0] for row in node.sql(
            f"SELECT MEMBER_PORT FROM performance_schema.replication_group_members WHERE {condition}", "")]

    def test_one_primary_works_and_several_are_refused(self):
        primary, secondary = self.group(2)
        self.check_replicated(primary, secondary)

        primary.sql("SELECT group_replication_switch_to_multi_primary_mode()")
        before = primary.contents()
        self.assertIn("group_replication_switch_to_single_primary_mode", self.remold(primary, "migrate", AFTER, code=1))
        self.assertTrue(primary.contents() == before)
        self.assertIn("No changes.", self.remold(primary, "plan", BEFORE, "--offline"))

    def test_a_migration_resumes_on_the_next_primary(self):
        first, *others = self.group(3)
        first.slow_down()
        migration = self.start(first, "migrate", AFTER)
        wait_until(lambda: others[0].converted_rows() > 0, "the first chunks")
        first.kill()
        self.assertIn("The migration is unfinished", self.finish(migration, 1))

        def writable():
            return [node for node in others if node.sql("SELECT @@super_read_only") == [(0,)]]
        wait_until(writable, "an election")
        [primary] = writable()
        primary.speed_up()
        self.assertLess(primary.converted_rows(), ROWS)
        with Writers(primary) as writers:
            self.assertIn("Resuming migration 2", self.remold(primary, "migrate", AFTER))
        for node in others:
            self.catch_up(primary, node)
            self.check_converted(node, writers)
