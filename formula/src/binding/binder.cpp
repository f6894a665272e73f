#include "formula/src/binding/binder.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "formula/src/binding/function_rules.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

using Form = Syntax::Form;

/// Functions that people bring from SQL, and what does their work here.
constexpr std::array<std::pair<std::string_view, std::string_view>, 7> replaced_functions = {{
    {"CAST", "CONVERT"},
    {"STR_TO_DATE", "PARSE_DATE"},
    {"JSON_VALUE", "JSON_EXTRACT"},
    {"UTC_TIMESTAMP", "NOW"},
    {"CURRENT_TIMESTAMP", "NOW"},
    {"CURRENT_DATE", "CURDATE"},
    {"LEN", "LENGTH"},
}};

[[noreturn]] void refuseFunction(const std::string& name) {
    const auto replaced =
        std::ranges::find_if(replaced_functions, [&](const auto& each) { return each.first == name; });
    const auto hint = replaced != replaced_functions.end() ? fmt::format("; use {}", replaced->second)
                                                           : suggestion(name, functionNames());
    throw TypeError(fmt::format("unknown function {}{}", excerpt(name), hint));
}

/// Appends the `?`s in the order of the text.
void findParameters(const Syntax& syntax, std::vector<const Syntax*>& found) {
    if (syntax.form == Form::Parameter) found.push_back(&syntax);
    for (const auto& operand : syntax.operands) findParameters(operand, found);
}

bool isAggregate(const Syntax& syntax) {
    const auto* function = syntax.form == Form::Call ? findFunction(syntax.names.front()) : nullptr;
    return function != nullptr && function->nature == Function::Nature::Aggregate;
}

class Binder {
public:
    Binder(const Source& source, const Scope& scope, const BindOptions& options)
        : source_(source), scope_(scope), options_(options) {}

    ExprPtr bindWhole(const Syntax& syntax) {
        root_ = &syntax;
        auto expr = bind(syntax);
        if (parameters_seen_ != options_.parameters.size()) refuseParameterCount();
        return expr;
    }

private:
    ExprPtr bind(const Syntax& syntax) {
        try {
            return located(bindForm(syntax), syntax.span);
        } catch (const TypeError& error) {
            fail(source_, error.operand().end != 0 ? error.operand() : syntax.focus, error.what());
        } catch (const UnknownName& error) {
            fail(source_, syntax.focus, error.reason);
        }
    }

    /// A scope's nodes know nothing of this text, and a node that stands for a whole call may be just its argument.
    static ExprPtr located(ExprPtr expr, Span span) {
        if (expr->span.begin == span.begin && expr->span.end == span.end) return expr;
        auto copy = std::make_shared<Expr>(*expr);
        copy->span = span;
        return copy;
    }

    ExprPtr bindForm(const Syntax& syntax) {
        switch (syntax.form) {
            case Form::Literal:
                return makeNode(Literal{syntax.value}, typeOf(syntax.value), {}, syntax.span);
            case Form::Parameter:
                return bindParameter(syntax, takeValue(syntax), std::nullopt);
            case Form::Name:
                return bindName(syntax);
            case Form::Filter:
                throw TypeError(
                    "WHERE goes in an aggregate over the rows that refer to this one, as in COUNT(lines WHERE "
                    "lines.paid)");
            case Form::Operation:
                return bindOperation(syntax);
            case Form::Call:
                break;
        }
        return bindCall(syntax);
    }

    ExprPtr bindName(const Syntax& name) const {
        const auto& head = name.names.front();
        if (related_ != nullptr && head == related_->names.front()) {
            if (!name.via.empty() && name.via != related_->via)
                throw TypeError("one aggregate reads the rows of one ref; name it where the table first stands");
            return scope_.resolveRelated(name.names, related_->via);
        }
        if (!name.via.empty())
            throw TypeError("a ref in brackets goes after a table's name in an aggregate, as in COUNT(lines[order])");
        try {
            return scope_.resolve(name.names);
        } catch (UnknownName& error) {
            if (related_ != nullptr)
                error.reason += fmt::format("; in the rows that refer here, write {}.{}",
                                            printName(related_->names.front()), print(name));
            throw;
        }
    }

    /// The first name that stands for the rows of a table which refer to this one. Inner aggregates have their own.
    const Syntax* findRelated(const Syntax& call) const {
        for (const auto& operand : call.operands) {
            if (operand.form == Form::Name) {
                try {
                    if (scope_.resolveRelated({operand.names.data(), 1}, operand.via)) return &operand;
                } catch (const UnknownName& error) {
                    throw TypeError(error.reason, operand.focus);
                }
            } else if (operand.form != Form::Filter && !isAggregate(operand)) {
                if (const auto* found = findRelated(operand)) return found;
            }
        }
        return nullptr;
    }

    ExprPtr bindRelated(const Syntax& syntax, const Syntax& table) {
        const auto& name = syntax.names.front();
        if (related_ != nullptr) throw TypeError(fmt::format("{} cannot stand inside another aggregate", name));
        const auto& first = syntax.operands.front();
        const bool of_rows = &first == &table && table.names.size() == 1;
        if (name == "EXISTS" && !of_rows)
            throw TypeError("EXISTS takes a table, as in EXISTS(lines WHERE lines.paid)", first.span);
        if (of_rows && name != "EXISTS" && name != "COUNT")
            throw TypeError(fmt::format("{0} takes a value of those rows, as in {0}({1}.price)", name, print(table)),
                            first.span);

        auto call = syntax;
        const auto filters = std::erase_if(call.operands, [](const Syntax& each) { return each.form == Form::Filter; });
        if (filters > 1) throw TypeError("an aggregate has one WHERE; join the conditions with AND");
        related_ = &table;
        const bool was_in_aggregate = std::exchange(in_aggregate_, false);
        std::vector operands = {scope_.resolveRelated({table.names.data(), 1}, table.via), bindFunction(call)};
        in_aggregate_ = true;
        for (const auto& operand : syntax.operands) {
            if (operand.form != Form::Filter) continue;
            const auto condition = bind(operand.operands.front());
            requireCondition(*condition);
            operands.push_back(convert(condition, Type::of(Kind::Bool)));
        }
        in_aggregate_ = was_in_aggregate;
        related_ = nullptr;
        const Type type = operands[1]->type;
        return makeNode(Related{print(syntax)}, type, std::move(operands), syntax.span);
    }

    ExprPtr bindCall(const Syntax& syntax) {
        const auto* table = isAggregate(syntax) ? findRelated(syntax) : nullptr;
        if (table != nullptr) return bindRelated(syntax, *table);
        if (syntax.names.front() == "EXISTS") {
            if (!syntax.operands.empty()) bind(syntax.operands.front());
            throw TypeError("EXISTS takes a table whose rows refer to this one, as in EXISTS(lines WHERE lines.paid)");
        }
        for (const auto& operand : syntax.operands) {
            if (operand.form != Form::Filter) continue;
            bind(syntax.operands.front());
            bind(operand);
        }
        return bindFunction(syntax);
    }

    [[noreturn]] void refuseParameterCount() const {
        std::vector<const Syntax*> marks;
        findParameters(*root_, marks);
        const std::size_t given = options_.parameters.size();
        fail(source_, given < marks.size() ? marks[given]->span : root_->span,
             fmt::format("the formula has {} parameter{} (?), but {} given", marks.size(), marks.size() == 1 ? "" : "s",
                         given == 1 ? "1 value was" : fmt::format("{} values were", given)));
    }

    const Value& takeValue(const Syntax& mark) {
        const auto index = mark.value.as<std::size_t>();
        if (index >= options_.parameters.size()) refuseParameterCount();
        ++parameters_seen_;
        return options_.parameters[index];
    }

    ExprPtr bindParameter(const Syntax& mark, const Value& value, std::optional<std::size_t> item) const {
        const Type type = parameterType(value);
        const auto refuse = [&](std::string_view why) {
            throw TypeError(fmt::format("this parameter {}", why), mark.span);
        };
        if (std::holds_alternative<Value::List>(value.data())) {
            refuse(item ? "is a list that holds a list" : "is a list, which can only follow IN");
        }
        if (type.kind == Kind::Float && !std::isfinite(value.as<double>())) {
            refuse("is NaN or infinite, which the server has no value for");
        }
        if (type.precision > max_precision || type.scale > max_scale) {
            refuse("has too many digits; a decimal has at most 65, 30 of them after the point");
        }
        return makeNode(Parameter{options_.first_parameter + mark.value.as<std::size_t>(), item}, type, {}, mark.span);
    }

    /// Returns the one node for a long list. Any other goes to `operands`, a node for each value.
    ExprPtr bindListParameter(const Syntax& mark, std::vector<ExprPtr>& operands) {
        const Value& value = takeValue(mark);
        const auto* list = std::get_if<Value::List>(&value.data());
        if (list == nullptr) {
            operands.push_back(bindParameter(mark, value, std::nullopt));
        } else if (const auto type = longListType(*list)) {
            return makeNode(
                Parameter{.index = options_.first_parameter + mark.value.as<std::size_t>(), .each_item = true}, *type,
                {}, mark.span);
        } else {
            for (std::size_t item = 0; item < list->size(); ++item)
                operands.push_back(bindParameter(mark, (*list)[item], item));
        }
        return nullptr;
    }

    ExprPtr bindOperation(const Syntax& syntax) {
        std::vector<ExprPtr> operands;
        std::vector<ExprPtr> long_tests;
        operands.reserve(syntax.operands.size());
        for (const auto& operand : syntax.operands) {
            if (syntax.op != Op::In || operands.empty() || operand.form != Form::Parameter) {
                operands.push_back(bind(operand));
            } else if (auto each = bindListParameter(operand, operands)) {
                long_tests.push_back(operation(Op::In, {operands.front(), std::move(each)}, syntax.span));
            }
        }
        if (long_tests.empty()) return operation(syntax.op, std::move(operands), syntax.span);
        if (operands.size() > 1) long_tests.push_back(operation(Op::In, std::move(operands), syntax.span));
        return operation(Op::Or, std::move(long_tests), syntax.span);
    }

    const Function& calledFunction(const Syntax& call) const {
        if (isInterval(call)) throw TypeError("INTERVAL can only be the second argument of DATE_ADD or DATE_SUB");
        const Function* function = findFunction(call.names.front());
        if (function == nullptr) refuseFunction(call.names.front());
        const auto refuse = [&](std::string_view why) { throw TypeError(fmt::format("{} {}", function->name, why)); };
        if (function->nature != Function::Nature::Aggregate) {
            if (call.names.size() > 1) refuse("is not an aggregate, so it takes no DISTINCT");
        } else if (!options_.allow_aggregates && related_ == nullptr) {
            refuse("works on many rows, so it can only be selected, sorted by or tested in having");
        } else if (in_aggregate_) {
            refuse("cannot stand inside another aggregate");
        }
        return *function;
    }

    ExprPtr bindFunction(const Syntax& syntax) {
        const Function& function = calledFunction(syntax);
        const auto& written = syntax.operands;
        const bool ends_in_unit = !function.arguments.empty() && function.arguments.back().accepts == Accepts::Unit;
        const bool has_interval = ends_in_unit && !written.empty() && isInterval(written.back());
        if (!function.takes(written.size() + (has_interval ? 1 : 0))) {
            throw TypeError(fmt::format("{} takes {}, not {}: {}", function.name, function.arity(),
                                        written.size() + (has_interval ? 1 : 0), function.signature()));
        }

        Invocation call{function, {}, syntax.names.size() > 1, syntax.span, scope_};
        call.arguments.reserve(written.size() + 1);
        const bool was_in_aggregate = in_aggregate_;
        in_aggregate_ |= function.nature == Function::Nature::Aggregate;
        for (const auto& argument : written) {
            if (has_interval && &argument == &written.back()) {
                add(call, bind(argument.operands.front()));
                add(call, located(literal(argument.names.back()),
                                  {argument.span.end - argument.names.back().size(), argument.span.end}));
            } else if (argument.form == Form::Name &&
                       function.argumentAt(call.arguments.size()).accepts == Accepts::Unit) {
                add(call, located(literal(argument.names.size() == 1 ? argument.names.front() : ""), argument.span));
            } else {
                add(call, bind(argument));
            }
        }
        in_aggregate_ = was_in_aggregate;
        return function.rule(call);
    }

    static void add(Invocation& call, ExprPtr argument) {
        const Argument& declared = call.function.argumentAt(call.arguments.size());
        call.arguments.push_back(admit(call.function, declared, std::move(argument)));
    }

    const Source& source_;
    const Scope& scope_;
    const BindOptions& options_;
    const Syntax* root_ = nullptr;
    std::size_t parameters_seen_ = 0;
    bool in_aggregate_ = false;
    const Syntax* related_ = nullptr;  ///< Within an aggregate over the rows that refer here: the name of their table.
};

}  // namespace

ExprPtr Scope::resolve(std::span<const std::string> path) const {
    throw UnknownName{fmt::format("unknown name {}: there is no row to read here; text goes in single quotes",
                                  excerpt(path.front()))};
}

ExprPtr Scope::resolveRelated(std::span<const std::string> /*path*/, const std::string& /*via*/) const {
    return nullptr;
}

ExprPtr Scope::readColumn(const std::string& name, const std::optional<Type>& /*type*/) const {
    throw UnknownName{fmt::format("there is no row to read the column {} from here", excerpt(name))};
}

ExprPtr Scope::readData(const std::string& key, const std::optional<Type>& /*type*/) const {
    throw UnknownName{fmt::format("there is no row to read the key {} from here", excerpt(key))};
}

Type parameterType(const Value& value) {
    Type type = typeOf(value);
    if (type.kind == Kind::Int) return Type::integer(64, std::holds_alternative<std::uint64_t>(value.data()));
    if (type.kind == Kind::Datetime && type.scale > 0) type.scale = 6;
    type.max_chars = 0;
    // The server is the one to find out that a document is not JSON, and then gives NULL.
    type.nullable |= type.kind == Kind::Json;
    return type;
}

std::optional<Type> longListType(const Value::List& list) {
    constexpr std::size_t longest_short_list = 10'000;
    if (list.size() <= longest_short_list) return std::nullopt;
    const auto family = [](const Type& type) {
        return type.isNumber()          ? Kind::Int
               : type.isTemporal()      ? Kind::Date
               : type.kind == Kind::Raw ? Kind::String
                                        : type.kind;
    };
    auto common = Type::of(Kind::Null);
    bool has_null = false;
    std::size_t longest = 1;
    for (const auto& item : list) {
        if (std::holds_alternative<Value::List>(item.data())) return std::nullopt;
        has_null = has_null || item.isNull();
        if (item.isNull()) continue;
        const auto type = parameterType(item);
        if (common.kind != Kind::Null && family(common) != family(type)) return std::nullopt;
        if (const auto* text = std::get_if<std::string>(&item.data())) longest = std::max(longest, text->size());
        if (common == type) continue;
        std::array both = {makeNode(Parameter{}, common), makeNode(Parameter{}, type)};
        common = common.kind == Kind::Null ? type : unify(both);
    }
    if (common.kind == Kind::String) common.max_chars = static_cast<std::uint32_t>(longest);
    if (common.kind == Kind::Raw) common.max_bytes = static_cast<std::uint32_t>(longest);
    return common.orNull(has_null);
}

ExprPtr bind(const Syntax& syntax, const Source& source, const Scope& scope, const BindOptions& options) {
    return Binder(source, scope, options).bindWhole(syntax);
}

ExprPtr bindCondition(const Syntax& syntax, const Source& source, const Scope& scope, const BindOptions& options) {
    auto expr = formula::bind(syntax, source, scope, options);
    try {
        requireCondition(*expr);
    } catch (const TypeError& error) {
        fail(source, syntax.span, error.what());
    }
    return convert(std::move(expr), Type::of(Kind::Bool));
}

}  // namespace remold::formula
