#pragma once

#include <cstring>
#include <utility>

#include "tubal/core/geometry.hpp"

// What the kernels that keep tiles in vector registers have in common.

namespace tubal {

/// Doubles in the widest vector register.
inline constexpr Index vector_length = 8;

enum class VectorUnit { portable, avx2, avx512 };

inline VectorUnit best_vector_unit() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return VectorUnit::avx512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return VectorUnit::avx2;
#endif
  return VectorUnit::portable;
}

namespace simd {

using Vector2 = double __attribute__((vector_size(16)));
using Vector4 = double __attribute__((vector_size(32)));
using Vector8 = double __attribute__((vector_size(64)));

template <class Vector>
inline constexpr int lanes = sizeof(Vector) / sizeof(double);

template <class Vector>
inline constexpr VectorUnit unit_of = lanes<Vector> == 8   ? VectorUnit::avx512
                                      : lanes<Vector> == 4 ? VectorUnit::avx2
                                                           : VectorUnit::portable;

/// The widest unit has 32 registers, and the others 16.
template <class Vector>
inline constexpr bool has_many_registers = lanes<Vector> == vector_length;

// Vectors go by reference, as their calling convention depends on the target.

template <class Vector>
[[gnu::always_inline]] inline void load(Vector& to, const double* from) {
  std::memcpy(&to, from, sizeof(Vector));
}

template <class Vector>
[[gnu::always_inline]] inline void store(double* to, const Vector& value, bool accumulate = false) {
  Vector total = value;
  if (accumulate) {
    load(total, to);
    total += value;
  }
  std::memcpy(to, &total, sizeof(Vector));
}

template <class Vector, int... Lane>
[[gnu::always_inline]] inline void swap_pairs(Vector& to, const Vector& from,
                                              std::integer_sequence<int, Lane...> /*lanes*/) {
  to = Vector{from[Lane ^ 1]...};
}

/// Exchanges real and imaginary parts.
template <class Vector>
[[gnu::always_inline]] inline void swap_pairs(Vector& to, const Vector& from) {
  swap_pairs(to, from, std::make_integer_sequence<int, lanes<Vector>>());
}

template <class Kernel>
[[gnu::noinline]] void run_portable(const Kernel& kernel) {
  kernel.template run<Vector2>();
}

#ifdef __x86_64__
template <class Kernel>
[[gnu::target("avx512f"), gnu::noinline]] void run_avx512(const Kernel& kernel) {
  kernel.template run<Vector8>();
}

template <class Kernel>
[[gnu::target("avx2,fma"), gnu::noinline]] void run_avx2(const Kernel& kernel) {
  kernel.template run<Vector4>();
}
#endif

/// Calls kernel.run<Vector>(), which is always inlined, compiled for the unit.
template <class Kernel>
void run_on([[maybe_unused]] VectorUnit unit, const Kernel& kernel) {
#ifdef __x86_64__
  if (unit == VectorUnit::avx512) return run_avx512(kernel);
  if (unit == VectorUnit::avx2) return run_avx2(kernel);
#endif
  run_portable(kernel);
}

}  // namespace simd
}  // namespace tubal
