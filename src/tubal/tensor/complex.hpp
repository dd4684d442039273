#pragma once

#include "tubal/tensor/tensor.hpp"

// Between real and complex tensors. None of these is collective.

namespace tubal {

/// real + i imaginary, of two real tensors of one shape.
Tensor make_complex(const Tensor& real, const Tensor& imaginary);
/// A real tensor gets imaginary parts of 0 if the field is complex. Any other stays as it is.
Tensor promoted(Tensor x, Field field);

/// These take either kind of tensor, and give a real one.
Tensor real_part(const Tensor& x);
Tensor imaginary_part(const Tensor& x);
Tensor magnitude(const Tensor& x);

}  // namespace tubal
