#include "tubal/parallel/group_svd.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "tubal/parallel/grid.hpp"

// ScaLAPACK ships no headers.
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {
int Csys2blacs_handle(MPI_Comm);
void Cfree_blacs_system_handle(int);
void Cblacs_gridinit(int*, const char*, int, int);
void Cblacs_gridexit(int);
void pdgesvd_(const char*, const char*, const int*, const int*, double*, const int*, const int*,
              const int*, double*, double*, const int*, const int*, const int*, double*, const int*,
              const int*, const int*, double*, const int*, int*, std::size_t, std::size_t);
void pzgesvd_(const char*, const char*, const int*, const int*, double*, const int*, const int*,
              const int*, double*, double*, const int*, const int*, const int*, double*, const int*,
              const int*, const int*, double*, const int*, double*, int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace tubal {
namespace {

// Rows and columns share it: with unequal blocks, pzgesvd returns garbage and reports success.
constexpr int cyclic_block = 32;

/// The indices in `range` that fall to position `seat` of `seats`.
std::vector<Index> cyclic_part(Range range, int seats, int seat) {
  std::vector<Index> indices;
  for (Index i = range.begin; i < range.end; ++i) {
    if (i / cyclic_block % seats == seat) indices.push_back(i);
  }
  return indices;
}

Index cyclic_position(Index i, int seats) {
  return i / cyclic_block / seats * cyclic_block + i % cyclic_block;
}

}  // namespace

GroupSvd::GroupSvd(Communicator all, int groups, Index rows, Index columns)
    : all_(std::move(all)), groups_(groups), rows_(rows), columns_(columns) {
  while (!members(group_).contains(all_.process())) ++group_;
  const Seat mine = seat(group_, all_.process());
  narrow(std::max(rows, columns), "a slice's side");
  all_.agree([&] {
    narrow((rows / mine.height + cyclic_block) * (columns / mine.width + cyclic_block),
           "one process's part of a slice");
  });
  system_handle_ = Csys2blacs_handle(team_.emplace(all_.split(group_)).handle());
  context_ = system_handle_;
  Cblacs_gridinit(&context_, "C", mine.height, mine.width);
}

GroupSvd::~GroupSvd() {
  Cblacs_gridexit(context_);
  Cfree_blacs_system_handle(system_handle_);
}

Range GroupSvd::members(int group) const { return split({0, all_.size()}, groups_, group); }

GroupSvd::Seat GroupSvd::seat(int group, int process) const {
  const auto size = static_cast<int>(members(group).size());
  const auto place = static_cast<int>(process - members(group).begin);
  const int height = grid_height(size);
  return {height, size / height, place % height, place / height};
}

void GroupSvd::shape(Cyclic& matrix, Field field, Index rows, Index columns) const {
  const Seat mine = seat(group_, all_.process());
  const Index height =
      std::max<Index>(1, std::ssize(cyclic_part({0, rows}, mine.height, mine.row)));
  matrix.local.resize(field, height,
                      std::ssize(cyclic_part({0, columns}, mine.width, mine.column)));
  const auto m = static_cast<int>(rows);
  const auto n = static_cast<int>(columns);
  matrix.descriptor = {
      1, context_, m, n, cyclic_block, cyclic_block, 0, 0, static_cast<int>(height)};
}

void GroupSvd::move(Direction direction, int group, Cyclic& matrix, const Box& box, View block) {
  const std::vector<Index> boxes =
      all_.gather_all(std::array{box[0].begin, box[0].end, box[1].begin, box[1].end});

  // Both ends list the entries that a box shares with a seat, and in the same order.
  struct End {
    std::vector<double*> numbers;
    std::vector<Index> counts;
  };
  const auto list = [&](End& end, Range rows, Range columns, Seat at, auto locate) {
    const std::vector<Index> down = cyclic_part(rows, at.height, at.row);
    for (const Index j : cyclic_part(columns, at.width, at.column)) {
      for (const Index i : down) {
        for (Index part = 0; part < parts(block.field); ++part, ++end.counts.back()) {
          end.numbers.push_back(locate(i, j) + part);
        }
      }
    }
  };
  End boxed;
  End cyclic;
  const Seat mine = seat(group_, all_.process());
  for (int peer = 0; peer < all_.size(); ++peer) {
    boxed.counts.push_back(0);
    cyclic.counts.push_back(0);
    if (members(group).contains(peer)) {
      list(boxed, box[0], box[1], seat(group, peer),
           [&](Index i, Index j) { return block.at(i - box[0].begin, j - box[1].begin); });
    }
    if (group != group_) continue;
    const Index* theirs = &boxes[4 * Index{peer}];
    list(cyclic, {theirs[0], theirs[1]}, {theirs[2], theirs[3]}, mine, [&](Index i, Index j) {
      return matrix.local.view().at(cyclic_position(i, mine.height),
                                    cyclic_position(j, mine.width));
    });
  }

  const End& from = direction == Direction::to_group ? boxed : cyclic;
  const End& to = direction == Direction::to_group ? cyclic : boxed;
  Buffer sent(from.numbers.size());
  Buffer received(to.numbers.size());
  for (std::size_t i = 0; i < sent.size(); ++i) sent[i] = *from.numbers[i];
  all_.exchange(sent.data(), from.counts, received.data(), to.counts);
  for (std::size_t i = 0; i < received.size(); ++i) *to.numbers[i] = received[i];
}

void GroupSvd::put(int group, const Box& box, View block) {
  if (group == group_) {
    const Index least = std::min(rows_, columns_);
    shape(a_, block.field, rows_, columns_);
    shape(u_, block.field, rows_, least);
    shape(vh_, block.field, least, columns_);
    a_.local.set_zero();
    loaded_ = true;
  }
  move(Direction::to_group, group, a_, box, block);
}

void GroupSvd::factor() {
  if (!loaded_) return;
  loaded_ = false;
  values_.assign(std::min(rows_, columns_), std::numeric_limits<double>::quiet_NaN());
  if (!std::isfinite(team_->sum(dot(a_.local.values(), a_.local.values())))) return;

  const int m = a_.descriptor[2];
  const int n = a_.descriptor[3];
  const int one = 1;
  std::vector<double> reals(1 + 4 * std::max(rows_, columns_));
  Buffer work(2);
  int info = 0;
  const auto call = [&](int size) {
    double* a = a_.local.values().data();
    double* u = u_.local.values().data();
    double* vh = vh_.local.values().data();
    if (a_.local.field() == Field::real) {
      pdgesvd_("V", "V", &m, &n, a, &one, &one, a_.descriptor.data(), values_.data(), u, &one, &one,
               u_.descriptor.data(), vh, &one, &one, vh_.descriptor.data(), work.data(), &size,
               &info, 1, 1);
    } else {
      pzgesvd_("V", "V", &m, &n, a, &one, &one, a_.descriptor.data(), values_.data(), u, &one, &one,
               u_.descriptor.data(), vh, &one, &one, vh_.descriptor.data(), work.data(), &size,
               reals.data(), &info, 1, 1);
    }
  };
  call(-1);
  const auto size = static_cast<int>(work[0]);
  work.resize(2 * (size + std::max(rows_, columns_)));
  call(size);
  if (info == std::min(m, n) + 1) {
    // It wants the same bits on all, but a process with no vectors to update uses another
    // algorithm.
    std::vector<double> greatest = values_;
    team_->max(greatest);
    if (team_->max(std::sqrt(squared_distance(values_, 1, greatest))) <= 1e-13 * greatest[0])
      return;
  }
  if (info != 0) throw std::runtime_error("ScaLAPACK's SVD failed: " + std::to_string(info));
}

void GroupSvd::get_u(int group, const Box& box, View block) {
  move(Direction::from_group, group, u_, box, block);
}

void GroupSvd::get_vh(int group, const Box& box, View block) {
  move(Direction::from_group, group, vh_, box, block);
}

std::vector<double> GroupSvd::singular_values(int group) {
  std::vector<double> values(std::min(rows_, columns_));
  if (all_.process() == members(group).begin) values = values_;
  all_.sum(values);
  return values;
}

}  // namespace tubal
