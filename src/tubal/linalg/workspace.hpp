#pragma once

#include <iterator>

#include "tubal/core/geometry.hpp"

namespace tubal {

/// The start of a list that is kept from call to call, and grows when it must.
template <class List>
auto* at_least(List& list, Index count) {
  if (std::ssize(list) < count) list.resize(count);
  return list.data();
}

}  // namespace tubal
