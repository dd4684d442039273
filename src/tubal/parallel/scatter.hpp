#pragma once

#include <span>
#include <vector>

#include "tubal/parallel/grid.hpp"

namespace tubal {

/// Collective. How many numbers each process sends here, given how many this one sends to each.
std::vector<Index> incoming_counts(const Communicator& all, std::span<const Index> outgoing);

/// A planned exchange of single entries of a real array in tube layout, as for the halo of a sparse
/// product. Time and memory follow the entries that are named. Everything is collective.
class Scatter {
 public:
  /// Each process names the entries that it wants, by their positions in vec(X).
  Scatter(const Grid& grid, Shape shape, std::span<const Index> positions);

  /// wanted[n] = X[positions[n]], where `local` is this process's block of X.
  void gather(std::span<const double> local, std::span<double> wanted);
  /// X[positions[n]] += wanted[n], which is the adjoint.
  void add(std::span<const double> wanted, std::span<double> local);

 private:
  Communicator all_;
  std::vector<Index> asked_counts_;   // by peer
  std::vector<Index> served_counts_;  // by peer
  std::vector<Index> slots_;          // of the wanted entries, in asked_
  std::vector<Index> offsets_;        // of the served entries, in this process's block
  std::vector<double> asked_;
  std::vector<double> served_;
};

}  // namespace tubal
