#include "migrate/src/convert/row_paths.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/convert.hpp"
#include "query/src/sql/quote.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::Field;

/// The column that the value is, if a join can compare that with the property's as it stands.
const Field* asJoinable(const SoughtValue& sought) {
    const auto& [property, value] = sought;
    const bool alike = value->type.kind == property->type.kind && value->type.collation == property->type.collation;
    return alike && formula::isColumn(*value) ? &std::get<Field>(value->node) : nullptr;
}

}  // namespace

ExprPtr exactlyAs(const ExprPtr& value, const schema::Property& property) {
    if (!isConvertible(value->type, property.type)) return nullOf(property.type);
    const auto loss = formula::lossOf(value, property.type);
    const auto fitted = formula::convert(value, property.type);
    return isLossless(loss) ? fitted : ifElse(isZero(loss), fitted, nullOf(property.type));
}

ExprPtr RowPath::isFound() const {
    return negated(isNull(formula::column(joins.back().on.front().second, bytesType(), joins)));
}

RowPath pathByValues(const std::string& target, const std::vector<SoughtValue>& sought, std::string_view role,
                     const TablePair& table, const Request& request) {
    const auto* first = asJoinable(sought.front());
    const bool are_columns = std::ranges::all_of(sought, [&](const SoughtValue& each) {
        return first != nullptr && asJoinable(each) != nullptr && asJoinable(each)->path == first->path;
    });
    RowPath path;
    if (!are_columns) path.side = SideTable::sought(table, role, request);
    path.joins = are_columns ? first->path : std::vector{path.side->join()};
    auto& last = path.joins.emplace_back(formula::Join{target});
    for (const auto& [property, value] : sought) {
        const auto name = are_columns ? std::get<Field>(value->node).column : KeptTable::keyColumn(last.on.size());
        last.on.emplace_back(name, *property->column);
        if (are_columns) continue;
        auto column = columnFor(name, property->type);
        const auto own = collationOf(*property);
        column.collation = own.empty() ? property->type.collation : own;
        path.side_values.emplace_back(column, collatedLike(exactlyAs(value, *property), *property));
    }
    return path;
}

RowPath pathToPart(const source::Part& part, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (part.key.join) return {{*part.key.join}};
    std::vector<SoughtValue> sought;
    for (const auto& [old_key, copy] : part.key.copies) {
        const auto rule = carriedRule(table.sourceOf(old_key->name), table, diff, request);
        sought.emplace_back(copy, ifElse(isZero(rule.loss), rule.knownValue(), nullOf(old_key->type)));
    }
    const auto place = table.from_model->positions.find(part.table->name)->second;
    return pathByValues(part.table->name, sought, fmt::format("part{}", place), table, request);
}

ExprPtr valueInPart(const source::Part& part, const std::vector<formula::Join>& path, const schema::Model& file) {
    if (part.revert == nullptr) return sql::storedValue(*part.property, path);
    const auto value = through(path, bindRevert(*part.revert, *part.table, file));
    return ifElse(RowPath{path}.isFound(), value, nullOf(value->type));
}

ExprPtr collatedLike(const ExprPtr& value, const schema::Property& property) {
    if (property.type.kind != formula::Kind::String) return value;
    const auto collation = property.type.collation.empty() ? sql::text_collation : property.type.collation;
    const auto sql = sql::collatedSql("?", collation);
    return rawSql({sql.substr(0, sql.find('?')), sql.substr(sql.find('?') + 1)}, {asStored(value, property.type)},
                  value->type);
}

ExprPtr equalAs(const schema::Property& property, const ExprPtr& a, const ExprPtr& b) {
    return rawSql({"", " = ", ""}, {collatedLike(a, property), collatedLike(b, property)},
                  formula::Type::of(formula::Kind::Bool).orNull());
}

}  // namespace remold::migration
