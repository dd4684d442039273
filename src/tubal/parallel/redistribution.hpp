#pragma once

#include <vector>

#include "tubal/core/box_copy.hpp"
#include "tubal/core/buffer.hpp"
#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// A planned move of an array from one set of boxes to another. Each process names the box that it
/// has and the box that it wants; either may be empty. Everything is collective.
class Redistribution {
 public:
  Redistribution(Communicator communicator, Placement have, Placement want);

  /// Wanted boxes may overlap.
  void forward(const double* had, double* wanted);
  void backward(const double* wanted, double* had);

 private:
  struct End {
    Placement mine;
    std::vector<Box> parts;  // what it has in common with each other process's opposite end
    std::vector<Index> counts;
    BlankBuffer packed;
  };
  void plan(End& end, const Box& opposite);
  void move(End& from, const double* source, End& to, double* target);

  Communicator communicator_;
  End have_;
  End want_;
};

}  // namespace tubal
