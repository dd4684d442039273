#pragma once

#include <string>

#include "tubal/parallel/communicator.hpp"

namespace tubal {

/// Bytes that the processes of this node may still take together: the least that the machine, the
/// control group (as under SLURM) and the variable TUBAL_MEMORY_LIMIT allow.
double available_memory();

/// The most memory that this process has held, in bytes.
double peak_memory();

/// Collective. The cores on which the processes of one node may run.
int usable_cores(const Communicator& node);

/// "1.5 GiB"
std::string format_bytes(double bytes);

/// Collective. Each process gives the bytes that it is about to allocate. If some node lacks them,
/// throws InputError saying how much `what` needs, followed by `advice`.
void require_memory(const Communicator& communicator, double bytes, const std::string& what,
                    const std::string& advice);

}  // namespace tubal
