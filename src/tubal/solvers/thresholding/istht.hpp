#pragma once

#include "tubal/solvers/method/descriptor.hpp"

namespace tubal {

extern const MethodDescriptor istht_method;
extern const MethodDescriptor aistht_method;

}  // namespace tubal
