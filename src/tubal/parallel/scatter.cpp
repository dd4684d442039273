#include "tubal/parallel/scatter.hpp"

#include <numeric>

namespace tubal {

std::vector<Index> incoming_counts(const Communicator& all, std::span<const Index> outgoing) {
  const std::vector<Index> ones(all.size(), 1);
  const std::vector<double> mine(outgoing.begin(), outgoing.end());
  std::vector<double> theirs(all.size());
  all.exchange(mine.data(), ones, theirs.data(), ones);
  return {theirs.begin(), theirs.end()};
}

Scatter::Scatter(const Grid& grid, Shape shape, std::span<const Index> positions)
    : all_(grid.all()), asked_counts_(all_.size()), asked_(positions.size()) {
  slots_.reserve(positions.size());
  for (const Index position : positions) {
    const Index holder =
        part_holding({0, shape.n1}, grid.height(), position % shape.n1) +
        grid.height() * part_holding({0, shape.n2}, grid.width(), position / shape.n1 % shape.n2);
    slots_.push_back(holder);
    ++asked_counts_[holder];
  }
  std::vector<Index> next(all_.size());
  std::exclusive_scan(asked_counts_.begin(), asked_counts_.end(), next.begin(), Index{0});
  for (std::size_t n = 0; n < positions.size(); ++n) {
    slots_[n] = next[slots_[n]]++;
    asked_[slots_[n]] = static_cast<double>(positions[n]);
  }

  served_counts_ = incoming_counts(all_, asked_counts_);
  served_.resize(std::reduce(served_counts_.begin(), served_counts_.end()));
  all_.exchange(asked_.data(), asked_counts_, served_.data(), served_counts_);
  const Range rows = grid.rows(shape.n1);
  const Range columns = grid.columns(shape.n2);
  offsets_.reserve(served_.size());
  for (const double served : served_) {
    const auto position = static_cast<Index>(served);
    const Index j = position / shape.n1 % shape.n2 - columns.begin;
    const Index k = position / shape.n1 / shape.n2;
    offsets_.push_back(position % shape.n1 - rows.begin + rows.size() * (j + columns.size() * k));
  }
}

void Scatter::gather(std::span<const double> local, std::span<double> wanted) {
  for (std::size_t n = 0; n < offsets_.size(); ++n) served_[n] = local[offsets_[n]];
  all_.exchange(served_.data(), served_counts_, asked_.data(), asked_counts_);
  for (std::size_t n = 0; n < slots_.size(); ++n) wanted[n] = asked_[slots_[n]];
}

void Scatter::add(std::span<const double> wanted, std::span<double> local) {
  for (std::size_t n = 0; n < slots_.size(); ++n) asked_[slots_[n]] = wanted[n];
  all_.exchange(asked_.data(), asked_counts_, served_.data(), served_counts_);
  for (std::size_t n = 0; n < offsets_.size(); ++n) local[offsets_[n]] += served_[n];
}

}  // namespace tubal
