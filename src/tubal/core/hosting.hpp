#pragma once

#include <vector>

#include "tubal/core/function_ref.hpp"

// For a program that calls the library among other work, as an interpreter does.

namespace tubal {

/// While it lives, long loops on this thread call `poll` about ten times a second. On one process,
/// that may throw to abandon the work.
class Polling {
 public:
  explicit Polling(FunctionRef<void()> poll);
  ~Polling();
  Polling(const Polling&) = delete;
  Polling& operator=(const Polling&) = delete;

  /// Cheap unless a call is due.
  static void check();

 private:
  FunctionRef<void()> poll_;
  double due_;
};

/// Gives BLAS back the threads that it had, which set_thread_count takes from every user of it.
class BlasThreadsGuard {
 public:
  BlasThreadsGuard();
  ~BlasThreadsGuard();
  BlasThreadsGuard(const BlasThreadsGuard&) = delete;
  BlasThreadsGuard& operator=(const BlasThreadsGuard&) = delete;

 private:
  void (*set_)(int) = nullptr;
  int count_ = 1;
};

/// The numbers of the cores on which this process's threads may run.
std::vector<int> allowed_cores();

}  // namespace tubal
