#pragma once

/// Compiles a hot loop once per x86 vector width and picks one at load time, so that one portable
/// binary is fast on every node of a mixed cluster.
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) && __GNUC__ >= 12
#define TUBAL_VECTORISED [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define TUBAL_VECTORISED
#endif
