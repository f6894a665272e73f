#pragma once

#include <string_view>

#include "query/src/compile/bound_request.hpp"

namespace remold::sql {

/// A request as two: `inner` selects the windows and all else that is read from the rows, and `outer` reads its
/// columns. It also follows the refs that the rows are grouped by, once for a group and not for each of its rows.
/// Windows over groups stay in `outer`, which can then need layers of its own.
struct Layers {
    static constexpr std::string_view alias = "_remold_layer";

    explicit Layers(const BoundRequest& request);

    BoundRequest inner;
    BoundRequest outer;
};

/// Whether the outer layer would have anything to do but pass its columns on.
bool needsLayers(const BoundRequest& request);

}  // namespace remold::sql
