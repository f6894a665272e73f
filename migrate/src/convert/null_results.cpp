#include "migrate/src/convert/null_results.hpp"

#include <algorithm>

#include "formula/src/binding/functions.hpp"
#include "formula/src/types/typing.hpp"

namespace remold::migration {
namespace {

using formula::Op;

bool isWrittenNull(const ExprPtr& expr) {
    return constantOf(expr) != nullptr && constantOf(expr)->isNull() && expr->span.end != 0;
}

/// Its operands after the first play no part in a NULL, unless the formula spells that NULL out.
bool passesFirstOperand(const formula::Expr& expr) {
    const auto* call = std::get_if<formula::Call>(&expr.node);
    return std::holds_alternative<formula::Convert>(expr.node) || (call != nullptr && call->function->name == "NULLIF");
}

bool failsUnsaid(const formula::Expr& expr) {
    if (!passesFirstOperand(expr)) return canFail(expr);
    return std::holds_alternative<formula::Convert>(expr.node) && canFail(expr) && !isWrittenNull(expr.operands[1]);
}

/// Traces a NULL back to its cause. Each condition is nullptr where it can never hold.
class NullTracer {
public:
    explicit NullTracer(const schema::Property* from)
        : replaced_(from != nullptr && from->isStored() ? exactValue(*from) : nullptr) {}

    /// True where the node is NULL, and the formula does not say so.
    ExprPtr isUnsaid(const ExprPtr& expr) const {
        if (!expr->type.nullable || constantOf(expr) != nullptr) return nullptr;
        if (const auto* field = std::get_if<formula::Field>(&expr->node)) {
            if (!replaced_ || *field == std::get<formula::Field>(replaced_->node)) return nullptr;
            return allOf({isNull(expr), negated(isAbsent(replaced_))});
        }
        const auto& operands = expr->operands;
        if (isOperation(*expr, Op::If)) return byBranch(operands[0], isUnsaid(operands[1]), isUnsaid(operands[2]));
        if (isOperation(*expr, Op::Coalesce) && isWrittenNull(operands.back())) return nullptr;

        std::vector<ExprPtr> causes;
        std::vector<ExprPtr> present = {formula::literal(true)};
        for (const auto& operand : std::span(operands).first(passesFirstOperand(*expr) ? 1 : operands.size())) {
            if (auto cause = isUnsaid(operand)) causes.push_back(std::move(cause));
            if (operand->type.nullable || operand->type.kind == formula::Kind::Json)
                present.push_back(negated(isAbsent(operand)));
        }
        if (failsUnsaid(*expr)) causes.push_back(allOf(std::move(present)));
        return causes.empty() ? nullptr : allOf({isNull(expr), anyOf(std::move(causes))});
    }

private:
    static ExprPtr byBranch(const ExprPtr& condition, const ExprPtr& then, const ExprPtr& otherwise) {
        if (!then && !otherwise) return nullptr;
        const auto never = formula::literal(false);
        return ifElse(condition, then ? then : never, otherwise ? otherwise : never);
    }

    ExprPtr replaced_;
};

}  // namespace

void countNullResults(ValueRule& rule, const ExprPtr& formula, const schema::Property* from) {
    if (const auto unsaid = NullTracer(from).isUnsaid(formula))
        rule.loss = ifElse(unsaid, lossCode(formula::LossKind::Unconvertible), rule.loss);
}

}  // namespace remold::migration
