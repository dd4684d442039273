#pragma once

#include <stdexcept>

namespace tubal {

/// Bad input or settings. A collective function throws it on every process, with one message, so
/// the caller may catch it and go on. Any other exception is local to the process that threw it.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace tubal
