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
