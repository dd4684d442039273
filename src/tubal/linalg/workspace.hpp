#pragma once

#include <iterator>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// The start of a list that is kept from call to call, and starts afresh when it must grow.
template <class List>
auto* at_least(List& list, Index count) {
  if (std::ssize(list) >= count) return list.data();
  list = List();  // first, so that its memory can serve again
  list.resize(count);
  return list.data();
}

}  // namespace tubal
