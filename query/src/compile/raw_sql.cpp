#include "query/src/compile/raw_sql.hpp"

#include <fmt/format.h>

#include "formula/src/binding/binder.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/sql_text.hpp"

namespace remold::sql {
namespace {

std::string placeholdersFor(const Value& value, std::size_t index) {
    const auto* list = std::get_if<Value::List>(&value.data());
    if (list == nullptr) return SqlWriter::marker({index});
    if (list->empty()) return "SELECT NULL FROM DUAL WHERE FALSE";
    if (const auto type = formula::longListType(*list)) {
        // The collation of the other side is not known, and a literal gives way to any. No column does.
        const bool is_text = type->kind == formula::Kind::String;
        if (!is_text) return SqlWriter::listSql(index, *type, text_collation);
        std::string literals;
        for (const auto& item : *list) literals += (literals.empty() ? "" : ",") + quoteValue(item);
        return literals.size() <= max_sql_bytes ? literals : SqlWriter::listSql(index, *type, text_collation);
    }
    std::string markers;
    for (std::size_t item = 0; item < list->size(); ++item)
        markers += (item == 0 ? "" : ", ") + SqlWriter::marker({index, item});
    return markers;
}

}  // namespace

Statement compileRaw(const Formula& statement) {
    if (statement.text.find('\0') != std::string::npos)
        throw Error("a statement cannot hold a NUL byte; pass it in a value");
    const auto& values = statement.parameters;
    std::string sql;
    std::size_t count = 0;
    for (std::string_view rest = statement.text; !rest.empty();) {
        const auto token = takeToken(rest);
        if (token != "?") {
            sql += token;
        } else if (const auto index = count++; index < values.size()) {
            sql += placeholdersFor(values[index], index);
        }
    }
    if (count != values.size())
        throw Error(fmt::format("the statement has {} of '?', and {} values; give one for each", count, values.size()));
    return SqlWriter::finish(sql);
}

}  // namespace remold::sql
