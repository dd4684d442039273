#pragma once

#include <array>
#include <csetjmp>
#include <cstdio>
#include <string>

#include "tubal/core/error.hpp"

namespace tubal {

/// Turns the errors of a C library whose handler must not return into InputError. An exception may
/// not cross C frames, so the handler jumps back to `run`, which throws.
class LongJump {
 public:
  /// `calls` must hold nothing with a destructor, as a jump would skip it.
  template <class Calls>
  void run(const char* failure, const Calls& calls) {
    if (setjmp(target_) != 0) throw InputError(std::string(failure) + ": " + message_.data());
    calls();
  }

  [[noreturn]] void fail(const char* message) {
    std::snprintf(message_.data(), message_.size(), "%s", message);
    std::longjmp(target_, 1);
  }

 private:
  std::jmp_buf target_{};
  std::array<char, 256> message_{};
};

}  // namespace tubal
