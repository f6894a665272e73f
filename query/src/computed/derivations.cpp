#include "query/src/computed/derivations.hpp"

#include <algorithm>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/limits.hpp"
#include "query/src/compile/writable.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;
using formula::Op;
using schema::Property;
using schema::Table;

bool isAmong(const Input& input, const Properties& properties) {
    return input.property == nullptr || properties.contains(input.property);
}

std::vector<Input> inputsOf(const schema::Model& model, const Table& table, const ExprPtr& formula) {
    std::vector<Input> inputs;
    for (const auto& field : formula::fieldsOf(formula)) {
        auto input = inputOf(model, table, field);
        for (auto hop = input.hops.begin(); hop != input.hops.end(); ++hop) {
            inputs.push_back({{input.hops.begin(), hop}, hop->table, hop->reference});
        }
        // The server maintains auto-updated and generated columns, so any write to the row may change them.
        const auto* property = input.property;
        if (property != nullptr && (property->sql.auto_update || !property->sql.generated.empty())) {
            input.property = nullptr;
        }
        inputs.push_back(std::move(input));
    }
    return inputs;
}

bool fitsBudget(const formula::Expr& expr, std::size_t& budget) {
    if (budget == 0) return false;
    --budget;
    return std::ranges::all_of(expr.operands, [&](const ExprPtr& operand) { return fitsBudget(*operand, budget); });
}

}  // namespace

bool Derived::readsOtherRows() const {
    return std::ranges::any_of(inputs, [](const Input& input) { return !input.hops.empty(); });
}

Derivations::Derivations(const schema::Model& model) {
    for (const auto& table : model.tables) {
        for (const auto& property : table.properties) add(model, table, property);
    }
    findRecursions();
}

void Derivations::add(const schema::Model& model, const Table& table, const Property& property) {
    if (!isDerived(property) || std::ranges::count(derived_, &property, &Derived::property) > 0) return;
    Derived derived{&table, &property, schema::formulaOf(model, table, property)};
    derived.inputs = inputsOf(model, table, derived.formula);
    for (const auto& input : derived.inputs) {
        if (input.hops.empty() && input.property != nullptr) add(model, table, *input.property);
    }
    derived_.push_back(std::move(derived));
}

void Derivations::findRecursions() {
    std::map<const Property*, const Derived*> by_property;
    for (const auto& derived : derived_) by_property[derived.property] = &derived;
    std::map<const Property*, Properties> reached;
    for (const auto& start : derived_) {
        for (DerivedList open = {&start}; !open.empty();) {
            const auto* next = open.back();
            open.pop_back();
            for (const auto& input : next->inputs) {
                const auto found = by_property.find(input.property);
                if (found != by_property.end() && reached[start.property].insert(input.property).second) {
                    open.push_back(found->second);
                }
            }
        }
    }
    Properties placed;
    for (const auto& start : derived_) {
        if (!reached[start.property].contains(start.property) || placed.contains(start.property)) continue;
        auto& recursion = recursions_.emplace_back(Recursion{reached[start.property], {}, start.property->name});
        std::erase_if(recursion.properties,
                      [&](const auto* other) { return !reached[other].contains(start.property); });
        placed.insert(recursion.properties.begin(), recursion.properties.end());
        for (const auto& member : derived_) {
            for (const auto& input : member.inputs) {
                if (!recursion.properties.contains(member.property) || !recursion.properties.contains(input.property))
                    continue;
                std::ranges::copy_if(input.hops, std::back_inserter(recursion.hops),
                                     [&](const Hop& hop) { return std::ranges::count(recursion.hops, hop) == 0; });
            }
        }
    }
}

DerivedList Derivations::of(const Table& table) const {
    DerivedList list;
    for (const auto& derived : derived_) {
        if (derived.table == &table) list.push_back(&derived);
    }
    return list;
}

DerivedList Derivations::affectedBy(const Table& table, Properties changed) const {
    DerivedList list;
    const auto has_changed = [&](const Input& input) { return input.hops.empty() && isAmong(input, changed); };
    for (const auto* derived : of(table)) {
        if (!changed.contains(derived->property) && std::ranges::none_of(derived->inputs, has_changed)) continue;
        changed.insert(derived->property);
        list.push_back(derived);
    }
    return list;
}

bool Derivations::isWatched(const Table& table) const {
    Properties all;
    for (const auto& property : table.properties) all.insert(&property);
    return isWatched(table, all);
}

bool Derivations::isWatched(const Table& table, const Properties& properties) const {
    return std::ranges::any_of(derived_, [&](const Derived& derived) {
        return std::ranges::any_of(derived.inputs, [&](const Input& input) {
            return !input.hops.empty() && input.table == &table && isAmong(input, properties);
        });
    });
}

bool isDerived(const Property& property) {
    return property.formula && property.isStored();
}

Input inputOf(const schema::Model& model, const Table& table, const formula::Field& field) {
    Input input{.table = &table};
    for (const auto& join : field.path) {
        const auto reference =
            std::ranges::find(input.table->properties, std::optional(join.on.front().first), &Property::column);
        input.hops.push_back({input.table, &*reference});
        input.table = &model.at(join.table);
    }
    const formula::Field there{.column = field.column, .key = field.key};
    for (const auto& property : input.table->properties) {
        if (holds(there, property)) input.property = &property;
    }
    return input;
}

ExprPtr storedValue(const Property& property, std::vector<formula::Join> path) {
    if (property.column) return formula::column(*property.column, property.type, std::move(path));
    return formula::dataKey(property.name, property.type, std::move(path));
}

std::vector<formula::Join> pathOf(const schema::Model& model, std::span<const Hop> hops) {
    std::vector<formula::Join> path;
    for (const auto& hop : hops) {
        const auto& target = model.at(hop.reference->reference->table);
        path.push_back({target.name, {{*hop.reference->column, *target.at(target.key.front()).column}}});
    }
    return path;
}

ExprPtr isOverridden(const std::string& property) {
    const auto flag =
        formula::makeNode(formula::Field{.column = std::string(schema::overrides_column), .key = property},
                          formula::Type::of(formula::Kind::Bool).orNull());
    return formula::operation(Op::NullSafeEqual, {flag, formula::literal(true)});
}

ExprPtr withValues(const ExprPtr& formula, const std::vector<Assignment>& values) {
    return formula::replaceFields(formula, [&](const formula::Expr& node, const formula::Field& field) -> ExprPtr {
        const auto found = std::ranges::find_if(values, [&](const auto& each) { return holds(field, *each.property); });
        if (found == values.end()) return nullptr;
        return formula::convert(formula::convert(found->value, found->property->type), node.type);
    });
}

ExprPtr fitToStore(const ExprPtr& value, const Property& property) {
    if (property.type.nullable || std::holds_alternative<formula::Literal>(value->node)) return value;
    // Not formula::operation, which would trust a type that says non-NULL and drop the fallback.
    return formula::makeNode(formula::Operation{Op::Coalesce}, property.type,
                             {value, formula::literal(falsyValue(property.type), property.type)});
}

std::optional<Assignment> dueAfter(const Derived& derived, const std::vector<Assignment>& values) {
    const auto unknowable = [&](const Input& input) {
        if (input.hops.empty()) return input.property == nullptr;
        return std::ranges::count(values, input.hops.front().reference, &Assignment::property) > 0;
    };
    if (!values.empty() && std::ranges::any_of(derived.inputs, unknowable)) return std::nullopt;
    const auto& property = *derived.property;
    const auto too_high = [&](const Assignment& each) {
        return each.value->height + derived.formula->height > formula::max_ir_height / 2;
    };
    if (std::ranges::any_of(values, too_high)) return std::nullopt;
    auto value = withValues(derived.formula, values);
    if (value != derived.formula && !isCompact(value)) return std::nullopt;
    value = fitToStore(value, property);
    if (property.derivation == schema::Derivation::Overridable) {
        value = formula::operation(Op::If, {isOverridden(property.name), storedValue(property), value});
    }
    return Assignment{&property, std::move(value), true};
}

bool isCompact(const ExprPtr& formula) {
    std::size_t budget = 300;
    return fitsBudget(*formula, budget);
}

}  // namespace remold::sql
