#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

/// auto, for a completion and for a separation.
extern const MethodDescriptor auto_method;
extern const MethodDescriptor robust_auto_method;

}  // namespace tubal
