#pragma once

#include <initializer_list>
#include <span>
#include <string>
#include <vector>

#include "tubal/core/random.hpp"
#include "tubal/linalg/blas.hpp"
#include "tubal/tensor/space.hpp"

namespace tubal {

/// A matrix for each distinct slice; their widths may differ. A thin factor holds the rows that
/// this process owns of a Side. A small matrix is whole, and the same on every process.
using Stack = std::vector<Matrix>;

/// A list of numbers for each distinct slice.
using Values = std::vector<std::vector<double>>;

/// A factor of zeros.
Stack make_factor(const Space& space, const Side& side, Index width);

/// Adds to one column of one slice's factor a random vector of about the given length, which is the
/// same on any number of processes.
void add_random_column(View factor, Index slice, Index column, const Side& side,
                       const Random& random, double length);

/// Slice by slice: c = a b; c = a^H b over this process's rows; c += alpha a b; c = [a b].
void multiply(Stack& c, const Stack& a, const Stack& b);
void multiply_adjoint(Stack& c, const Stack& a, const Stack& b);
void multiply_add(Stack& c, double alpha, const Stack& a, const Stack& b);
void join(Stack& c, const Stack& a, const Stack& b);

/// Re <a, b> over this process's rows, and y = a x + b y.
double dot(const Stack& a, const Stack& b);
void combine(double a, const Stack& x, double b, Stack& y);

/// Collective. Sums small matrices and numbers over the processes, all in one message.
void sum_over(const Communicator& all, std::initializer_list<Stack*> stacks,
              std::span<double> numbers = {});

/// Copies a slice's matrix to or from real planes, each `plane_size` numbers with packed columns.
void to_planes(ConstView matrix, double* planes, Index plane_size);
void from_planes(const double* planes, Index plane_size, View matrix);

/// Collective.
void archive(Archive& to, const std::string& name, const Space& space, const Side& side,
             Stack& factor);
void archive(Archive& to, const std::string& name, Values& values);

}  // namespace tubal
