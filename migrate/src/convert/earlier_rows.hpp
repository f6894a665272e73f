#pragma once

#include "migrate/src/convert/fitting.hpp"

// The redo of a table that @from fills. It is filled anew, so that it gets what was written since the rollback; and
// takes the rest from its earlier rows, which the rollback has put aside. See TablePair::earlier.
namespace remold::migration {

/// Gives a row its earlier value, unless the old property that took that value back has been written since.
void takeEarlierValue(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const Request& request);

/// For a table that is split off: which old rows have a part, given the condition of its @from, which can be nullptr.
ExprPtr hasPartAgain(const ExprPtr& passes, const TablePair& table, const Request& request);

}  // namespace remold::migration
