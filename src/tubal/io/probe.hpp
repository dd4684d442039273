#pragma once

#include "tubal/io/format.hpp"

namespace tubal {

/// A damaged file can crash libhdf5, or send it round a loop. So the program tubal-probe reads it
/// first, once for each state of the file. Throws InputError if that does, dies or runs out of
/// time.
void probe_file(const Location& source);

/// The whole of tubal-probe, which writes what it finds to the descriptor `report`.
void run_probe(const Location& source, int report);

}  // namespace tubal
