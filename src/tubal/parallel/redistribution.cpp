#include "tubal/parallel/redistribution.hpp"

#include <numeric>

namespace tubal {

Redistribution::Redistribution(Communicator communicator, Placement have, Placement want)
    : communicator_(std::move(communicator)) {
  have_.mine = std::move(have);
  want_.mine = std::move(want);
  plan(have_, want_.mine.box);
  plan(want_, have_.mine.box);
}

void Redistribution::plan(End& end, const Box& opposite) {
  std::vector<Index> bounds;
  for (const Range range : opposite) bounds.insert(bounds.end(), {range.begin, range.end});
  const std::vector<Index> all = communicator_.gather_all(bounds);
  auto next = all.begin();
  for (int peer = 0; peer < communicator_.size(); ++peer) {
    Box theirs(opposite.size());
    for (Range& range : theirs) range = {*next++, *next++};
    end.parts.push_back(intersect(end.mine.box, theirs));
    const bool stays = peer == communicator_.process();
    end.counts.push_back(stays ? 0 : count_entries(extents_of(end.parts.back())));
  }
  end.packed.resize(std::accumulate(end.counts.begin(), end.counts.end(), Index{0}));
}

void Redistribution::forward(const double* had, double* wanted) { move(have_, had, want_, wanted); }

void Redistribution::backward(const double* wanted, double* had) {
  move(want_, wanted, have_, had);
}

void Redistribution::move(End& from, const double* source, End& to, double* target) {
  const auto each_part = [](End& end, FunctionRef<void(const Placement&, double*)> copy) {
    double* packed = end.packed.data();
    for (std::size_t peer = 0; peer < end.parts.size(); ++peer) {
      if (end.counts[peer] > 0) copy(Placement::column_major(end.parts[peer]), packed);
      packed += end.counts[peer];
    }
  };
  each_part(from, [&](const Placement& part, double* packed) {
    copy_overlap(from.mine, source, part, packed);
  });
  communicator_.exchange(from.packed.data(), from.counts, to.packed.data(), to.counts);
  copy_overlap(from.mine, source, to.mine, target);
  each_part(to, [&](const Placement& part, double* packed) {
    copy_overlap(part, packed, to.mine, target);
  });
}

}  // namespace tubal
