#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tubal/io/base/sparse_header.hpp"
#include "tubal/parallel/communicator.hpp"

// Sparse matrices in files: SciPy's .npz, MAT and Matrix Market.

namespace tubal {

/// Collective. None if the source is anything but a sparse matrix.
std::optional<SparseHeader> read_sparse_header(const Communicator& communicator,
                                               const std::string& source);

/// Collective. The first process gets all the entries, which may still lie outside the matrix.
std::vector<SparseEntry> read_sparse(const Communicator& communicator, const std::string& source);

// For the formats. Each throws InputError for numbers that do not make a sparse matrix. Complex
// values come in pairs.

/// A length, or an index from 0.
Index sparse_index(double stored);

std::vector<SparseEntry> listed_entries(const SparseHeader& header, std::span<const double> rows,
                                        std::span<const double> columns,
                                        std::span<const double> values);

enum class Compressed { rows, columns };

/// The entries of line n, a row or a column, are those from starts[n] up to starts[n + 1].
std::vector<SparseEntry> compressed_entries(const SparseHeader& header, Compressed lines,
                                            std::span<const double> starts,
                                            std::span<const double> indices,
                                            std::span<const double> values);

}  // namespace tubal
