#pragma once

#include <initializer_list>

#include "tubal/algebra/stack.hpp"

// Small matrices travel between a slice's keeper and its teams; see Side. All is collective.

namespace tubal {

using Stacks = std::initializer_list<Stack*>;

/// Sums a team's small matrices on their keepers, all in one transfer.
void sum_to_keepers(const Side& side, Stacks stacks);

/// Sends the keepers' small matrices to a team, which must have given its own the same sizes.
void send_from_keepers(const Side& side, Stacks stacks);

/// Both.
void sum_over_team(const Side& side, Stacks stacks);

/// Gives every process the keepers' lists, for which the others must have made room. `numbers` are
/// summed over the processes along the way, for free.
void share_from_keepers(const Space& space, Values& values, std::span<double> numbers = {});

}  // namespace tubal
