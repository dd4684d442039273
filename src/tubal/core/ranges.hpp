#pragma once

#include <algorithm>

#include "tubal/core/threads.hpp"

namespace tubal {

/// Shares elementwise work among the threads, unless there is too little to repay waking them.
inline double sum_over_ranges(Index count, FunctionRef<double(Range)> term) {
  constexpr Index least_share = Index{1} << 14;
  const Index parts = std::clamp<Index>(count / least_share, 1, thread_count());
  return parallel_sum(parts, [&](Index part) { return term(split({0, count}, parts, part)); });
}

inline void parallel_ranges(Index count, FunctionRef<void(Range)> body) {
  sum_over_ranges(count, [&](Range part) {
    body(part);
    return 0.0;
  });
}

}  // namespace tubal
