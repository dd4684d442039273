#include "tubal/algebra/keepers.hpp"

#include <algorithm>

#include "tubal/parallel/transfers.hpp"

namespace tubal {
namespace {

enum class Journey { to_keepers, from_keepers };

void move_small_matrices(const Side& side, Stacks stacks, Journey journey) {
  if (side.team.size() == 1) return;
  const auto each_matrix = [&](auto visit) {
    for (const Index k : side.slices) {
      for (Stack* stack : stacks) visit(side.keepers[k].in_team, (*stack)[k].values());
    }
  };
  const bool sums = journey == Journey::to_keepers;
  const int me = side.team.process();
  thread_local Parts message;
  message.clear(side.team.size());
  each_matrix(
      [](int keeper, std::span<double> list) { message.lengthen(keeper, std::ssize(list)); });
  message.lay_out();
  each_matrix([&](int keeper, std::span<double> list) {
    if (sums || keeper == me)
      std::ranges::copy(list, message.next(keeper, std::ssize(list)).begin());
  });
  sums ? message.sum_to_owners(side.team) : message.send_from_owners(side.team);
  each_matrix([&](int keeper, std::span<double> list) {
    if (sums == (keeper == me))
      std::ranges::copy(message.next(keeper, std::ssize(list)), list.begin());
  });
}

}  // namespace

void sum_to_keepers(const Side& side, Stacks stacks) {
  move_small_matrices(side, stacks, Journey::to_keepers);
}

void send_from_keepers(const Side& side, Stacks stacks) {
  move_small_matrices(side, stacks, Journey::from_keepers);
}

void sum_over_team(const Side& side, Stacks stacks) {
  sum_to_keepers(side, stacks);
  send_from_keepers(side, stacks);
}

void share_from_keepers(const Space& space, Values& values, std::span<double> numbers) {
  if (space.all().size() == 1) return;
  thread_local std::vector<double> message;
  message.assign(numbers.begin(), numbers.end());
  for (Index k = 0; k < space.slice_count(); ++k) {
    if (!std::ranges::binary_search(space.kept(), k)) std::ranges::fill(values[k], 0.0);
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
