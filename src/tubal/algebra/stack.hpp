#pragma once

#include <span>
#include <string>
#include <vector>

#include "tubal/core/random.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/tensor/space.hpp"

namespace tubal {

/// A matrix for each distinct slice; their widths may differ. A thin factor has the rows that this
/// process holds of a Side, and every slice's width. A small matrix means something only on its
/// slice's owner, or on a team to which that has sent it.
using Stack = std::vector<Matrix>;

/// A list of numbers for each distinct slice.
using Values = std::vector<std::vector<double>>;

/// parallel_for over some of the slices.
void for_each_of(const std::vector<Index>& slices, FunctionRef<void(Index slice)> body);

/// A factor of zeros.
Stack make_factor(const Space& space, const Side& side, Index width);
/// Gives a factor these widths. Its leading columns survive.
void reshape(const Space& space, const Side& side, Stack& factor,
             FunctionRef<Index(Index slice)> width);

/// Adds to one column of one slice's factor a random vector of about the given length, which is the
/// same on any number of processes.
void add_random_column(View factor, Index slice, Index column, const Side& side,
                       const Random& random, double length);

/// On the slices held of a side: c = a^H b over this process's rows, and c += alpha a b.
void multiply_adjoint(const Side& side, Stack& c, const Stack& a, const Stack& b);
void multiply_add(const Side& side, Stack& c, double alpha, const Stack& a, const Stack& b);
/// c = [a b].
void join(Stack& c, const Stack& a, const Stack& b);

/// Re <a, b> over what this process holds, and y = a x + b y.
double dot(const Stack& a, const Stack& b);
void combine(double a, const Stack& x, double b, Stack& y);

void archive(Archive& to, const std::string& name, Values& values);

}  // namespace tubal
