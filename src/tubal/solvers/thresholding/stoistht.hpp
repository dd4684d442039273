#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

extern const MethodDescriptor stoistht_method;
extern const MethodDescriptor bstoistht_method;

}  // namespace tubal
