import subprocess

from rig import AFTER, ROWS, RigTest, Writers, wait_until


class Replicas(RigTest):
    def pair(self, binlog_format):
        options = ["--log-bin=binlog", f"--binlog-format={binlog_format}", "--log-slave-updates"]
        self.primary = self.node("--server-id=1", *options)
        self.replica = self.node("--server-id=2", *options)
        self.replica.sql(f"CHANGE MASTER TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {self.primary.port}, "
                         "MASTER_USER = 'root', MASTER_USE_GTID = slave_pos", "")
        self.replica.sql("START SLAVE", "")
        self.load(self.primary)
        self.catch_up(self.primary, self.replica)

    def test_a_replica_ends_identical_under_row_logging(self):
        self.pair("ROW")
        self.check_replicated(self.primary, self.replica)

    def test_a_replica_ends_identical_under_mixed_logging(self):
        self.pair("MIXED")
        self.check_replicated(self.primary, self.replica)

    def test_chunks_pause_for_a_stopped_replica_and_for_load(self):
        self.pair("ROW")
        self.replica.sql("STOP SLAVE")
        migration = self.start(self.primary, "migrate", AFTER, "--replica", self.replica.url, "--max-lag", "0.1",
                               "--max-load", "3")
        wait_until(lambda: "is stopped or behind" in migration.said(), "the pause")
        self.assertIn(f"waiting: replica {self.replica.url}", migration.said())

        sleepers = [subprocess.Popen(["mariadb", "--no-defaults", "-h127.0.0.1", f"-P{self.primary.port}", "-uroot",
                                      "-e", "DO SLEEP(120)"], stderr=subprocess.DEVNULL) for _ in range(5)]
        asleep = "SELECT ID FROM information_schema.PROCESSLIST WHERE INFO = 'DO SLEEP(120)'"
        wait_until(lambda: len(self.primary.sql(asleep)) == 5, "the load")
        self.replica.sql("START SLAVE")
        wait_until(lambda: "running threads, more than 3" in migration.said(), "the pause for load")
        self.assertEqual(self.primary.converted_rows(), 0)

        for (session,) in self.primary.sql(asleep):
            self.primary.sql(f"KILL {session}")
        for sleeper in sleepers:
            sleeper.wait()
        self.finish(migration)

    def test_a_migration_resumes_on_the_promoted_replica(self):
        self.pair("ROW")
        self.primary.slow_down()
        migration = self.start(self.primary, "migrate", AFTER, "--replica", self.replica.url, "--max-lag", "0.1")
        wait_until(lambda: self.replica.converted_rows() > 0, "the first chunks")
        self.replica.sql("STOP SLAVE")
        wait_until(lambda: "is stopped or behind, by" in migration.said(), "the pause")
        self.primary.kill()
        migration.kill()
        self.replica.sql("RESET SLAVE ALL")
        self.replica.speed_up()
        self.assertLess(self.replica.converted_rows(), ROWS)

        with Writers(self.replica) as writers:
            self.assertIn("Resuming migration 2", self.remold(self.replica, "migrate", AFTER))
        self.check_converted(self.replica, writers)
