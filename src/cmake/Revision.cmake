# Run at build time, so that the recorded revision is never stale. Rewrites OUTPUT only on a change.
execute_process(COMMAND git --git-dir=${SOURCE}/.git --work-tree=${SOURCE} describe --always --dirty
  OUTPUT_VARIABLE revision OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT revision)
  set(revision unknown)
endif()
file(CONFIGURE OUTPUT ${OUTPUT} CONTENT [[
#pragma once
#define TUBAL_VERSION "@VERSION@"
#define TUBAL_REVISION "@revision@"
#define TUBAL_COMPILER "@COMPILER@"
#define TUBAL_SCALAPACK "ScaLAPACK (@SCALAPACK@)"
]])
