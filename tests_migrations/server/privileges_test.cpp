#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"

// Migrations by an ordinary account, on a server with a binary log.
namespace remold::testing {
namespace {

const sql::Address& loggingServer() {
    static const OwnServer server({"--log-bin=binlog", "--server-id=1"});
    return server.address();
}

const std::string offline_privileges =
    "SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER, DROP, INDEX, REFERENCES, LOCK TABLES";

struct AccountFixture : ShopFixture {
    AccountFixture() : ShopFixture(loggingServer()) {
        sql("SET GLOBAL log_bin_trust_function_creators = ON");
        stock(20);
        before = everything();
    }

    /// From now on, migrations are run by a new account that has only these privileges, on this database.
    void logInWith(const std::string& privileges, const std::string& limits = "") {
        static int accounts = 0;
        auto address = db.address();
        address.user = fmt::format("app{}", ++accounts);
        sql(fmt::format("CREATE USER {}@localhost {}", address.user, limits));
        sql(fmt::format("GRANT {} ON {}.* TO {}@localhost", privileges, address.database, address.user));
        database = Database::open(address.url());
    }

    void checkUntouched() {
        BOOST_TEST(firstDifference(everything(), before) == "");
        BOOST_TEST_REQUIRE(text("SELECT COUNT(*) FROM _remold_runs") == "1");
    }

    std::string before;
};

BOOST_FIXTURE_TEST_SUITE(privileges, AccountFixture)

BOOST_AUTO_TEST_CASE(the_documented_privileges_are_enough) {
    logInWith(offline_privileges + ", TRIGGER");
    BOOST_TEST(plan(new_shop).notes.empty());
    migrate(new_shop);
    BOOST_TEST(structure() == freshStructure(new_shop));
    rollback();
    BOOST_TEST(firstDifference(everything(), before) == "");
}

BOOST_AUTO_TEST_CASE(they_are_enough_for_generated_keys, *needs("generated keys", &sql::Dialect::generatesKeys)) {
    sql("SET sql_generate_invisible_primary_key = ON");
    sql("CREATE TABLE t (v VARCHAR(9))");
    sql("INSERT INTO t VALUES ('1'), ('x')");
    sql("SET GLOBAL sql_generate_invisible_primary_key = ON");
    logInWith(offline_privileges + ", TRIGGER");
    const auto with = [](const char* type) {
        return old_shop + fmt::format(
                              "table t @plain {{ my_row_id: int @long @unsigned @auto_increment @invisible  v: {}  "
                              "@key(my_row_id) }}",
                              type);
    };
    const auto problem = errorOf([&] {
        migrate(with("string? @length(9) @collate(utf8mb4_unicode_ci)"));
        migrate(with("int?"));
        rollback();
    });
    sql("SET GLOBAL sql_generate_invisible_primary_key = OFF");
    BOOST_TEST(problem == "(nothing was thrown)");
    BOOST_TEST(text("SELECT v FROM t") == "1; x");
}

BOOST_AUTO_TEST_CASE(a_definer_with_grants_on_single_tables_fails_no_write_and_is_named) {
    const auto auditor = db.address().database + "@localhost";
    sql("CREATE TABLE audit (id INT PRIMARY KEY)");
    sql("CREATE USER " + auditor);
    sql("GRANT SELECT, TRIGGER ON makers TO " + auditor);
    sql("GRANT INSERT ON audit TO " + auditor);
    sql("CREATE DEFINER = " + auditor +
        " TRIGGER noted AFTER INSERT ON makers FOR EACH ROW INSERT INTO audit VALUES (NEW.id)");

    logInWith(offline_privileges + ", TRIGGER");
    CHECK_CONTAINS(plan(new_shop).text(), "to give the trigger 'noted' its definer");

    database = db.open();
    int writes = 0;
    atEachFreeMoment([&] {
        sql("INSERT INTO makers () VALUES ()");
        ++writes;
    });
    migrate(new_shop);
    BOOST_TEST(text("SELECT COUNT(*) FROM audit") == std::to_string(writes));
}

BOOST_AUTO_TEST_CASE(a_read_only_server_is_refused_by_name) {
    sql("SET GLOBAL read_only = ON");
    const auto message = errorOf([&] { migrate(new_shop); });
    const bool is_current = migrate(old_shop).changes.empty();
    sql("SET GLOBAL read_only = OFF");
    CHECK_CONTAINS(message, db.address().describe() + " is read-only");
    BOOST_TEST(is_current);
    checkUntouched();
}

BOOST_AUTO_TEST_CASE(what_a_replica_could_not_repeat_is_refused_under_statement_logging) {
    const auto with = [](const std::string& property) {
        return old_shop.substr(0, old_shop.rfind('}')) + property + " }";
    };
    const auto format = text("SELECT @@global.binlog_format");
    sql("SET GLOBAL binlog_format = STATEMENT");
    const auto by_chance = violationsOf(plan(with("token: string @convert(UUID())")));
    const auto numbered = violationsOf(plan(old_shop + "table skus @from(products) @distinct { sku: string }"));
    const auto filtered = violationsOf(plan(old_shop + "table some @from(leaflets, UUID() < '8') {}"));
    const auto by_clock = violationsOf(plan(with("seen: datetime @convert(NOW())")));
    const auto message = errorOf<Refused>([&] { migrate(with("share: float @convert(RAND())")); });
    sql("SET GLOBAL binlog_format = " + format);
    BOOST_TEST(by_chance == "leaflets. replication 0");
    BOOST_TEST(numbered == "skus. replication 0");
    BOOST_TEST(filtered == "some. replication 0");
    BOOST_TEST(by_clock == "");
    CHECK_CONTAINS(message, "a replica could get other values, because 'share' gets its values by chance");
    checkUntouched();
}

BOOST_AUTO_TEST_CASE(an_account_without_triggers_is_offered_offline) {
    logInWith(offline_privileges);
    const auto message = errorOf([&] { migrate(new_shop); });
    CHECK_CONTAINS(message, "Nothing was changed. Grant TRIGGER");
    CHECK_CONTAINS(message, "use --offline");
    checkUntouched();
    options.offline = true;
    migrate(new_shop);
    BOOST_TEST(structure() == freshStructure(new_shop));
}

BOOST_AUTO_TEST_CASE(the_plan_names_the_setting_that_triggers_need_beside_a_binary_log) {
    sql("SET GLOBAL log_bin_trust_function_creators = OFF");
    BOOST_TEST(plan(new_shop).notes.empty(), "root needs no such setting");
    logInWith("ALL");
    CHECK_CONTAINS(plan(new_shop).text(), "log_bin_trust_function_creators = 1");
    CHECK_CONTAINS(errorOf([&] { migrate(new_shop); }), "Nothing was changed.");
    checkUntouched();
    options.offline = true;
    BOOST_TEST(plan(new_shop).notes.empty());
}

BOOST_AUTO_TEST_CASE(without_process_an_older_snapshot_is_waited_for_all_the_same) {
    logInWith(offline_privileges + ", TRIGGER");
    std::optional<sql::Connection> reader;
    after("'0.shape', true",
          [&] { reader.emplace(db.address()).execute("START TRANSACTION WITH CONSISTENT SNAPSHOT"); });
    whenWaiting([&](const std::string& notice) {
        CHECK_CONTAINS(notice, "a snapshot that is older than the copies");
        BOOST_TEST(hasColumn("products", "label"));
        reader.reset();
    });
    migrate(new_shop);
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(a_trigger_of_another_account_is_not_given_to_the_migrating_one) {
    sql("CREATE TRIGGER audit AFTER UPDATE ON makers FOR EACH ROW SET @audited = NEW.id");
    before = everything();
    logInWith("ALL");
    const auto message = errorOf([&] { migrate(new_shop); });
    CHECK_CONTAINS(message, "carrying over the triggers of 'makers'");
    CHECK_CONTAINS(message, "Nothing was changed.");
    BOOST_TEST(firstDifference(everything(), before) == "");
}

BOOST_AUTO_TEST_CASE(a_missing_privilege_is_found_before_any_change) {
    for (const std::string privilege : {"INSERT", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP", "LOCK TABLES"}) {
        BOOST_TEST_INFO_SCOPE(privilege);
        auto others = offline_privileges;
        logInWith(others.replace(others.find(privilege), privilege.size(), "TRIGGER"));
        CHECK_CONTAINS(errorOf([&] { migrate(new_shop); }), "denied");
        checkUntouched();
    }
}

BOOST_AUTO_TEST_CASE(a_run_makes_do_with_three_connections_and_changes_nothing_with_two) {
    logInWith("ALL", "WITH MAX_USER_CONNECTIONS 2");
    CHECK_CONTAINS(errorOf([&] { migrate(new_shop); }), "max_user_connections");
    checkUntouched();
    logInWith("ALL", "WITH MAX_USER_CONNECTIONS 3");
    options.jobs = 4;
    migrate(new_shop);
    BOOST_TEST(structure() == freshStructure(new_shop));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
