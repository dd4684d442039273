#pragma once

#include <initializer_list>

#include "tubal/algebra/stack.hpp"

// Small matrices travel between a slice's owner and its teams; see Side. All is collective.

namespace tubal {

using Stacks = std::initializer_list<Stack*>;

/// Sums a team's small matrices on their owners, all in one transfer.
void sum_to_owners(const Side& side, Stacks stacks);

/// Sends the owners' small matrices to a team, which must have given its own the same sizes.
void send_from_owners(const Side& side, Stacks stacks);

/// Both.
void sum_over_team(const Side& side, Stacks stacks);

/// Gives every process the owners' lists, for which the others must have made room. `numbers` are
/// summed over the processes along the way, for free.
void share_from_owners(const Space& space, Values& values, std::span<double> numbers = {});

}  // namespace tubal
