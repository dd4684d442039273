// tubal-probe DESCRIPTOR FILE NAME: the library starts it to try a file; see tubal/io/probe.hpp.
#include <cstdio>
#include <cstdlib>

#include "tubal/io/probe.hpp"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): a crash is a finding
  if (argc != 4) {
    std::fputs("tubal-probe is a part of libtubal, which starts it when it is needed\n", stderr);
    return 2;
  }
  tubal::run_probe({argv[2], argv[3]}, std::atoi(argv[1]));
  std::_Exit(0);  // a damaged file can also hang its library's clean-up
}
