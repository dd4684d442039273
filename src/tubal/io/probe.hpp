#pragma once

#include "tubal/io/format.hpp"

namespace tubal {

/// A damaged file can crash libhdf5, or send it round a loop. So a child process does `look` first,
/// once for each state of the file. Throws InputError if the child does, dies or does not finish.
void probe_in_child(const Location& source, FunctionRef<void()> look);

/// A probe reads all values up to so many, and beyond that only what describes them.
inline constexpr Index most_probed_entries = Index{1} << 22;

}  // namespace tubal
