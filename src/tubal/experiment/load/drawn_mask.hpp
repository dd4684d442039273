#pragma once

#include <optional>

#include "tubal/io/array.hpp"

// Every function here is collective.

namespace tubal {

bool is_picture(const Array& array);

/// Rows x columns x frames, from the picture's file; none if it has no alpha channel.
std::optional<Tensor> read_opacity(const Array& picture);

enum class SoftEdge { marked, unmarked };

/// Makes a plain mask of one that is lossy, anti-aliased, or painted on a transparent layer. Any
/// other stays as it is.
void sharpen_drawn_mask(Array& mask, SoftEdge edge);

}  // namespace tubal
