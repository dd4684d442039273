#pragma once

#include "support/tensors.hpp"
#include "tubal/solvers/method/result.hpp"

namespace tubal::test {

/// Saves at one iteration and stops; used again, restores.
struct Interrupter final : Observer {
  explicit Interrupter(Index iteration) : at(iteration) {}
  void started(SolverState& state) override {
    if (saved.restoring()) state.archive(saved);
  }
  bool iterated(const Iteration& iteration, SolverState& state) override {
    if (iteration.number != at) return true;
    state.archive(saved);
    saved.rewind();
    return false;
  }
  Index at;
  MemoryArchive saved{world().all()};
};

/// The first iteration after which the solver stores each combination of stages.
struct StageFinder final : Observer {
  explicit StageFinder(std::vector<const char*> stored) : names(std::move(stored)) {}
  bool iterated(const Iteration& iteration, SolverState& state) override {
    MemoryArchive saved(alone().all());
    state.archive(saved);
    saved.rewind();
    std::string stages;
    for (const char* name : names) {
      int stage = 0;
      if (!saved.has(name)) continue;
      saved.scalar(name, stage);
      stages += std::to_string(stage);
    }
    first_iterations.emplace(stages, iteration.number);
    return true;
  }
  std::vector<const char*> names;
  std::map<std::string, Index> first_iterations;
};

}  // namespace tubal::test
