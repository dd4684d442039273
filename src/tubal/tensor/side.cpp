#include "tubal/tensor/side.hpp"

#include <algorithm>
#include <numeric>

namespace tubal {
namespace {

// More groups mean smaller sums. They are worth this much above an even share of the slices.
constexpr double most_uneven = 1.2;

struct GridPlace {
  int row;
  int column;
};

/// Slices are placed along the grid's diagonals, so that both its rows and its columns fill evenly.
/// The last real Fourier slice joins the first, as the two weigh as much as a complex one.
std::vector<GridPlace> place_owners(const Grid& grid, const std::vector<Slice>& slices,
                                    Index planes) {
  const Index turns = std::ssize(slices) < planes ? divide_up(planes, 2) : planes;
  const Index diagonal = std::lcm(grid.height(), grid.width());
  std::vector<GridPlace> places(slices.size());
  for (Index k = 0; k < std::ssize(slices); ++k) {
    const Index turn = k % turns;
    places[k] = {static_cast<int>(turn % grid.height()),
                 static_cast<int>((turn + turn / diagonal) % grid.width())};
  }
  return places;
}

int count_groups(const std::vector<Side::Owner>& owners, const std::vector<Slice>& slices,
                 int sharers, Index all_planes) {
  for (int groups = sharers; groups > 1; --groups) {
    if (sharers % groups != 0) continue;
    std::vector<Index> planes(groups);
    for (std::size_t k = 0; k < slices.size(); ++k)
      planes[owners[k].among_sharers % groups] += parts(slices[k].field);
    const auto busiest = static_cast<double>(groups * std::ranges::max(planes));
    if (busiest <= most_uneven * static_cast<double>(all_planes)) return groups;
  }
  return 1;
}

Side make_side(const Grid& grid, const Shape& shape, const std::vector<Slice>& slices,
               bool is_left) {
  const Communicator& sharers = is_left ? grid.row() : grid.column();
  const Index planes = slices.back().plane + parts(slices.back().field);
  const std::vector<GridPlace> places = place_owners(grid, slices, planes);
  std::vector<Side::Owner> owners(slices.size());
  for (std::size_t k = 0; k < slices.size(); ++k)
    owners[k].among_sharers = is_left ? places[k].column : places[k].row;
  const int groups = count_groups(owners, slices, sharers.size(), planes);
  // A team is numbered down its columns, as the grid is.
  for (std::size_t k = 0; k < slices.size(); ++k) {
    const auto [row, column] = places[k];
    owners[k].in_team = is_left ? row + grid.height() * (column / groups)
                                : row / groups + grid.height() / groups * column;
  }
  const auto team = [&] {
    if (groups == 1) return grid.all();
    if (groups == sharers.size()) return is_left ? grid.column() : grid.row();
    return grid.all().split(sharers.process() % groups);
  };
  Side side{.length = is_left ? shape.n1 : shape.n2,
            .block = is_left ? grid.rows(shape.n1) : grid.columns(shape.n2),
            .sharers = sharers,
            .team = team(),
            .groups = groups,
            .owners = std::move(owners),
            .slices = {}};
  for (Index k = 0; k < std::ssize(slices); ++k) {
    if (side.holds(k)) side.slices.push_back(k);
  }
  return side;
}

}  // namespace

Side left_side(const Grid& grid, const Shape& shape, const std::vector<Slice>& slices) {
  return make_side(grid, shape, slices, true);
}

Side right_side(const Grid& grid, const Shape& shape, const std::vector<Slice>& slices) {
  return make_side(grid, shape, slices, false);
}

}  // namespace tubal
