#pragma once

#include <algorithm>

#include "tubal/problems/objective.hpp"

namespace tubal {

/// Calls visit(place in `own`, weight) for each draw of one of those ascending terms. The search
/// gallops on from the last draw, so an ascending batch costs a few steps a draw.
template <class Visit>
void for_each_own_draw(std::span<const Index> own, std::span<const Draw> batch, Visit visit) {
  auto from = own.begin();
  for (const Draw& draw : batch) {
    if (from == own.end() || *from > draw.term) from = own.begin();
    Index reach = 8;
    for (; reach < own.end() - from && from[reach] <= draw.term; reach *= 2) from += reach;
    from = std::lower_bound(from, from + std::min(reach, own.end() - from), draw.term);
    if (from != own.end() && *from == draw.term) visit(from - own.begin(), draw.weight);
  }
}

}  // namespace tubal
