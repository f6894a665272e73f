#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/strategy/row_sql.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// The server's limit for MESSAGE_TEXT.
constexpr std::size_t longest_message = 128;

/// The stored values that a slot depends on, as they are stored: far less SQL than what is made of them.
std::vector<ExprPtr> inputsOf(const Keeping& keeping) {
    std::vector<ExprPtr> inputs;
    for (auto& field : formula::fieldsOf(anyOf({keeping.condition, isNull(keeping.old_value), isNull(keeping.loss),
                                                isNull(keeping.move ? keeping.move->staged : keeping.old_value)}))) {
        const auto type = field.key ? jsonType() : bytesType();
        inputs.push_back(fieldExpr(std::move(field), type));
    }
    return inputs;
}

class TriggerWriter {
public:
    TriggerWriter(const TablePlan& plan, const Request& request) : plan_(plan), request_(request) {}

    std::string of(std::string_view row, const ExprPtr& expr) const {
        return sql::SqlWriter(request_.dialect, std::string(row), sql::SqlWriter::Paths::Subquery).write(expr);
    }

    /// The cut-over is one ALTER, after which the trigger still exists but the marker column does not. Reading it first
    /// lets the trigger retire itself. Dropping it before the ALTER would leave a gap for writes to slip through.
    void add(std::string_view role, std::string_view timing, std::string_view event, std::string body) {
        if (body.empty()) return;
        const auto marker = oldLayoutMarker(plan_);
        if (!marker.empty()) {
            body = fmt::format(
                "BEGIN DECLARE old_layout BOOL DEFAULT FALSE; BEGIN DECLARE CONTINUE HANDLER FOR {0} BEGIN END; "
                "SET old_layout = {1}.{2} IS NULL OR TRUE; END; IF old_layout THEN {3}END IF; END; ",
                sql::error_code::unknown_column, event == "DELETE" ? "OLD" : "NEW", quoteName(marker), body);
        }
        const auto name =
            fmt::format("_remold_{}_{}_{}_{}", request_.run, plan_.number, role, formula::lowercase(event));
        triggers.push_back({name, fmt::format("CREATE TRIGGER {} {} {} ON {} FOR EACH ROW IF {} IS NULL THEN {}END IF",
                                              quoteName(name), timing, event, quoteName(plan_.physical()),
                                              converting_variable, body)});
    }

    std::string shadowAssignments() const {
        std::string body;
        for (const auto& shadow : plan_.shadows) {
            if (shadow.value)
                body += fmt::format("SET NEW.{} = {}; ", quoteName(shadow.column.name), of("NEW", shadow.value));
        }
        return body;
    }

    /// Writing a shadow would make an UPDATE that changes nothing move the row's ON UPDATE timestamps. A trigger sees
    /// the present time in those either way, so where the conversion reads one, it cannot tell such an UPDATE.
    std::string ifRowChanges(const std::string& body) const {
        std::vector<std::string> tests;
        for (const auto& column : plan_.from.columns) {
            const auto reads_it = [&](const Shadow& shadow) {
                return shadow.value && reads(shadow.value, column.name);
            };
            if (column.on_update.empty()) {
                // A collation calls different texts equal, and a FLOAT's text lacks digits.
                tests.push_back(
                    fmt::format("NEW.{0} <=> OLD.{0} AND CAST(NEW.{0} AS BINARY) <=> CAST(OLD.{0} AS BINARY)",
                                quoteName(column.name)));
            } else if (std::ranges::any_of(plan_.shadows, reads_it) ||
                       std::ranges::count(plan_.from.key, column.name) > 0) {
                return body;
            }
        }
        if (body.empty() || tests.empty() || tests.size() == plan_.from.columns.size()) return body;
        return fmt::format("IF NOT ({}) THEN {}END IF; ", fmt::join(tests, " AND "), body);
    }

    /// Even after an UPDATE that has changed nothing, NEW shows the present time in an ON UPDATE timestamp. Only the
    /// table tells whether the row holds that.
    std::string ifRowWasWritten(const std::string& body) const {
        std::vector<std::string> tests;
        const auto add_test = [&](const std::string& column) {
            tests.push_back(fmt::format("{0} <=> NEW.{0}", quoteName(column)));
        };
        for (const auto& column : plan_.from.columns) {
            const auto keeps_it = [&](const Keeping& keeping) { return reads(keeping.old_value, column.name); };
            if (!column.on_update.empty() && std::ranges::any_of(plan_.keepings, keeps_it)) add_test(column.name);
        }
        if (tests.empty()) return body;
        for (const auto& part : rowKey(*plan_.pair->from)) add_test(part.column);
        return fmt::format("IF EXISTS (SELECT 1 FROM {} WHERE {}) THEN {}END IF; ", quoteName(plan_.physical()),
                           fmt::join(tests, " AND "), body);
    }

    std::string keepInserted() const {
        std::string body;
        for (const auto& keeping : plan_.keepings)
            body += fmt::format("IF {} THEN {}END IF; ", keeps(keeping), store(keeping));
        return body;
    }

    std::string keepUpdated() const {
        if (plan_.keepings.empty()) return "";
        const auto moved = changed(keptKey(plan_, &Move::predicted));
        std::string body = fmt::format("IF {} THEN UPDATE IGNORE {} SET {} WHERE {}; END IF; ", moved,
                                       quoteName(plan_.kept_table), keyEquals("NEW", ", "), keyEquals("OLD", " AND "));
        for (const auto& keeping : plan_.keepings) {
            body += fmt::format("IF {} OR {} THEN IF {} THEN {}ELSEIF {} THEN {}END IF; END IF; ", moved,
                                changed(inputsOf(keeping)), keeps(keeping), store(keeping), wasKept(keeping),
                                clear(keeping, "NEW"));
        }
        return body;
    }

    std::string keepDeleted() const {
        std::string body;
        for (const auto& keeping : plan_.keepings) {
            body += fmt::format("IF {} THEN {}END IF; ", wasKept(keeping), clear(keeping, "OLD"));
        }
        return body;
    }

    std::string refusals(const std::vector<Guard>& guards) const {
        std::string body;
        for (const auto& guard : guards) body += refusal(of("NEW", guard.condition) + " IS FALSE", guard.message);
        if (!request_.strict) return body;
        for (const auto& keeping : plan_.keepings) {
            body += refusal(of("NEW", keeping.loss) + " <> 0",
                            fmt::format("a strict migration would lose this value of {}", keeping.slot.property()));
        }
        return body;
    }

    std::vector<Trigger> triggers;

private:
    std::string keeps(const Keeping& keeping) const { return of("NEW", keeping.condition); }

    std::string wasKept(const Keeping& keeping) const {
        // What can be foreseen may have been kept before the row was converted.
        return of("OLD", keeping.foreseen ? keeping.foreseen : keeping.condition);
    }

    std::string changed(const std::vector<ExprPtr>& values) const {
        std::vector<std::string> tests;
        tests.reserve(values.size());
        for (const auto& value : values) {
            tests.push_back(
                fmt::format("CAST({} AS BINARY) <=> CAST({} AS BINARY)", of("NEW", value), of("OLD", value)));
        }
        return fmt::format("(NOT ({}))", fmt::join(tests, " AND "));
    }

    /// OLD may not have been converted yet.
    std::vector<ExprPtr> keyOf(std::string_view row) const {
        return keptKey(plan_, row == "NEW" ? &Move::staged : &Move::predicted);
    }

    std::string keyEquals(std::string_view row, std::string_view separator) const {
        std::vector<std::string> parts;
        for (const auto& value : keyOf(row)) {
            parts.push_back(fmt::format("{} = {}", quoteName(KeptTable::keyColumn(parts.size())), of(row, value)));
        }
        return fmt::to_string(fmt::join(parts, separator));
    }

    std::string store(const Keeping& keeping) const { return upsert("NEW", keptValues(keeping, &Move::staged)); }

    /// Not a DELETE: looking for a row that is not there locks a gap, and would deadlock the application's writers.
    std::string clear(const Keeping& keeping, std::string_view row) const {
        auto values = keptValues(keeping, &Move::staged);
        for (auto& value : values) value.second = formula::literal({});
        return upsert(row, values);
    }

    std::string upsert(std::string_view row, const std::vector<std::pair<std::string, ExprPtr>>& slot) const {
        std::vector<std::string> updates;
        std::string assignments = keyEquals(row, ", ");
        for (const auto& [column, value] : slot) {
            assignments += fmt::format(", {} = {}", quoteName(column), of(row, value));
            updates.push_back(fmt::format("{0} = VALUES({0})", quoteName(column)));
        }
        return fmt::format("INSERT INTO {} SET {} ON DUPLICATE KEY UPDATE {}; ", quoteName(plan_.kept_table),
                           assignments, fmt::join(updates, ", "));
    }

    static std::string refusal(const std::string& condition, std::string message) {
        while (message.size() > longest_message || !formula::isUtf8(message)) message.pop_back();
        return fmt::format("IF {} THEN SIGNAL SQLSTATE '23000' SET MESSAGE_TEXT = {}; END IF; ", condition,
                           sql::quoteText(message));
    }

    const TablePlan& plan_;
    const Request& request_;
};

}  // namespace

std::vector<Trigger> convertTriggers(const TablePlan& plan, const Request& request) {
    // Keeping reads the shadows, and so comes second.
    TriggerWriter writer(plan, request);
    writer.add("convert", "BEFORE", "UPDATE", writer.ifRowChanges(writer.shadowAssignments()));
    writer.add("convert", "BEFORE", "INSERT", writer.shadowAssignments());
    writer.add("keep", "AFTER", "DELETE", writer.keepDeleted());
    writer.add("keep", "AFTER", "UPDATE", writer.ifRowWasWritten(writer.keepUpdated()));
    writer.add("keep", "AFTER", "INSERT", writer.keepInserted());
    return writer.triggers;
}

std::vector<Trigger> guardTriggers(const TablePlan& plan, const std::vector<Guard>& guards, const Request& request) {
    TriggerWriter writer(plan, request);
    writer.add("guard", "AFTER", "UPDATE", writer.refusals(guards));
    writer.add("guard", "AFTER", "INSERT", writer.refusals(guards));
    return writer.triggers;
}

std::string oldLayoutMarker(const TablePlan& plan) {
    if (!plan.shadows.empty()) return plan.shadows.front().column.name;
    for (const auto& column : plan.from.columns) {
        const auto namesake = [&](const Column& other) { return formula::equalsIgnoringCase(other.name, column.name); };
        if (std::ranges::none_of(plan.to.columns, namesake)) return column.name;
    }
    return "";
}

}  // namespace remold::migration
