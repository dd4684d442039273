#include "tubal/problems/measurements.hpp"

#include "tubal/parallel/redistribution.hpp"

namespace tubal {
namespace {

/// Which measurements pass between their owners and the even parts that `split` makes.
struct Route {
  Route(const Communicator& all, const SensingOperator& map)
      : part(split({0, map.measurements()}, all.size(), all.process())),
        owned_in(all.size()),
        part_in(all.size()) {
    int peer = 0;
    for (const Index number : map.owned()) {
      while (!split({0, map.measurements()}, all.size(), peer).contains(number)) ++peer;
      ++owned_in[peer];
    }
    const std::vector<Index> ones(all.size(), 1);
    const std::vector<double> mine(owned_in.begin(), owned_in.end());
    std::vector<double> theirs(all.size());
    all.exchange(mine.data(), ones, theirs.data(), ones);
    part_in.assign(theirs.begin(), theirs.end());

    const std::vector<double> owned(map.owned().begin(), map.owned().end());
    numbers.resize(part.size());
    all.exchange(owned.data(), owned_in, numbers.data(), part_in);
  }

  [[nodiscard]] Index place(std::size_t at) const {
    return static_cast<Index>(numbers[at]) - part.begin;
  }

  Range part;
  std::vector<Index> owned_in;  // by peer: how many of those owned here are in its part
  std::vector<Index> part_in;   // by peer: how many of this part it owns
  std::vector<double> numbers;  // of this part's measurements, in the order of their owners
};

}  // namespace

std::vector<double> owned_part(const SensingOperator& map, const Tensor& vector) {
  const Communicator& all = vector.grid().all();
  const Route route(all, map);
  const Shape shape = vector.shape();
  Box box(3, {0, 1});
  box[shape.n2 > 1 ? 1 : shape.n3 > 1 ? 2 : 0] = route.part;
  std::vector<double> part(route.part.size());
  Redistribution(all, Placement::column_major(vector.box()), Placement::column_major(box))
      .forward(vector.local().data(), part.data());

  std::vector<double> by_owner(part.size());
  for (std::size_t at = 0; at < part.size(); ++at) by_owner[at] = part[route.place(at)];
  std::vector<double> owned(map.owned().size());
  all.exchange(by_owner.data(), route.part_in, owned.data(), route.owned_in);
  return owned;
}

Tensor as_column(const Grid& grid, const SensingOperator& map, std::span<const double> owned) {
  const Route route(grid.all(), map);
  std::vector<double> by_owner(route.part.size());
  grid.all().exchange(owned.data(), route.owned_in, by_owner.data(), route.part_in);
  Tensor column(grid.with_height(grid.all().size()), {map.measurements(), 1, 1});
  for (std::size_t at = 0; at < by_owner.size(); ++at)
    column.local()[route.place(at)] = by_owner[at];
  return column;
}

}  // namespace tubal
