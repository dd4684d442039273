#include "tubal/algebra/owners.hpp"

#include <algorithm>

#include "tubal/parallel/transfers.hpp"

namespace tubal {
namespace {

enum class Journey { to_owners, from_owners };

void move_small_matrices(const Side& side, Stacks stacks, Journey journey) {
  if (side.team.size() == 1) return;
  const auto each_matrix = [&](auto visit) {
    for (const Index k : side.slices) {
      for (Stack* stack : stacks) visit(side.owners[k].in_team, (*stack)[k].values());
    }
  };
  const bool sums = journey == Journey::to_owners;
  const int me = side.team.process();
  thread_local Parts message;
  message.clear(side.team.size());
  each_matrix([](int owner, std::span<double> list) { message.lengthen(owner, std::ssize(list)); });
  message.lay_out();
  each_matrix([&](int owner, std::span<double> list) {
    if (sums || owner == me) std::ranges::copy(list, message.next(owner, std::ssize(list)).begin());
  });
  sums ? message.sum_to_owners(side.team) : message.send_from_owners(side.team);
  each_matrix([&](int owner, std::span<double> list) {
    if (sums == (owner == me))
      std::ranges::copy(message.next(owner, std::ssize(list)), list.begin());
  });
}

}  // namespace

void sum_to_owners(const Side& side, Stacks stacks) {
  move_small_matrices(side, stacks, Journey::to_owners);
}

void send_from_owners(const Side& side, Stacks stacks) {
  move_small_matrices(side, stacks, Journey::from_owners);
}

void sum_over_team(const Side& side, Stacks stacks) {
  sum_to_owners(side, stacks);
  send_from_owners(side, stacks);
}

void share_from_owners(const Space& space, Values& values, std::span<double> numbers) {
  if (space.all().size() == 1) return;
  thread_local std::vector<double> message;
  message.assign(numbers.begin(), numbers.end());
  for (Index k = 0; k < space.slice_count(); ++k) {
    if (!std::ranges::binary_search(space.owned(), k)) std::ranges::fill(values[k], 0.0);
    message.insert(message.end(), values[k].begin(), values[k].end());
  }
  space.all().sum(message);
  auto next = message.begin() + std::ssize(numbers);
  std::copy(message.begin(), next, numbers.begin());
  for (std::vector<double>& list : values) {
    std::copy_n(next, list.size(), list.begin());
    next += std::ssize(list);
  }
}

}  // namespace tubal
