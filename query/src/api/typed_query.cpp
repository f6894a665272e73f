#include <remold/query/typed_query.hpp>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/text.hpp"

namespace remold::sql {

Formula propertyFormula(std::string_view property) {
    return formula::printName(property);
}

void refuseMember(std::string_view table, std::string_view property, const ValueError& error) {
    throw ValueError(
        fmt::format("property {} of {} does not fit its member: {}; migrate the database, or generate the header again",
                    formula::excerpt(property), formula::excerpt(table), error.what()));
}

}  // namespace remold::sql
