#include "io/scratch.hpp"

namespace tubal::test {
namespace {

std::string npy_bytes(const std::string& descr, const std::string& shape, const std::string& data,
                      const std::string& fortran = "False") {
  const std::string header =
      "{'descr': '" + descr + "', 'fortran_order': " + fortran + ", 'shape': " + shape + ", }\n";
  return from_hex("934e554d50590100") + static_cast<char>(header.size()) + '\0' + header + data;
}

}  // namespace

TEST_CASE("NPY elements of every kind convert exactly", "[io]") {
  const Scratch scratch;
  const auto check = [&](const char* descr, const char* hex, const std::vector<double>& values,
                         const char* type) {
    const std::string path = scratch.put("a", npy_bytes(descr, "(2L,)", from_hex(hex)));
    CHECK(holds(path, {2}, values));
    CHECK(read_array(world(), path).type == type);
  };
  check("|b1", "0002", {0, 1}, "bool");
  check("|i1", "ff7f", {-1, 127}, "int8");
  check(">u2", "0102ffff", {258, 65535}, "uint16");
  check("<i4", "feffffff00010000", {-2, 256}, "int32");
  check(">u8", "80000000000000000000000000000001", {0x1p63, 1}, "uint64");
  check("<f2", "00c10100", {-2.5, 0x1p-24}, "float16");
  check(">f2", "7c007e00", {HUGE_VAL, std::nan("")}, "float16");
  check(">f4", "3fc00000c0000000", {1.5, -2}, "float32");
}

TEST_CASE("NPY entries land in place in either order, across many slabs", "[io]") {
  const Scratch scratch;
  for (const Extents& extents : {Extents{2, 3, 4}, Extents{70, 90, 160}, Extents{2, 1, 500000}}) {
    const Shape n = fold(extents);
    const std::vector<double> values = scattered(extents, 128);
    const std::string by_columns(values.begin(), values.end());
    std::string by_rows = by_columns;
    for (Index at = 0; at < n.size(); ++at) {
      by_rows[(at % n.n1 * n.n2 + at / n.n1 % n.n2) * n.n3 + at / n.n1 / n.n2] = by_columns[at];
    }
    std::string shape = '(' + to_string(extents) + ')';
    std::replace(shape.begin(), shape.end(), 'x', ',');
    CHECK(holds(scratch.put("c", npy_bytes("|u1", shape, by_rows)), extents, values));
    CHECK(holds(scratch.put("f", npy_bytes("|u1", shape, by_columns, "True")), extents, values));
  }
}

TEST_CASE("Each process gets its rows of a matrix", "[io]") {
  const Scratch scratch;
  const MatrixRows matrix = read_matrix_rows(
      world().all(),
      scratch.put("a", npy_bytes("|u1", "(3, 2)", from_hex("000204010305"), "True")));
  CHECK(matrix.height == 3);
  CHECK(matrix.width == 2);
  CHECK(matrix.rows == split({0, 3}, world().all().size(), world().all().process()));
  for (Index at = 0; at < 2 * matrix.rows.size(); ++at) {
    CHECK(matrix.values.at(at) == static_cast<double>(2 * matrix.rows.begin + at));
  }
  const std::string cube = scratch.put("b", npy_bytes("|u1", "(1, 1, 2)", "ab"));
  CHECK(refuses([&] { read_matrix_rows(world().all(), cube); }, "not a matrix"));
}

TEST_CASE("A bad NPY file is refused on every process", "[io]") {
  const Scratch scratch;
  const auto refused = [&](const std::string& bytes, const char* cause) {
    return refuses_to_read(scratch.put("a.npy", bytes), cause);
  };
  CHECK(refused(npy_bytes("<f8", "(100000, 100000)", "short"), "truncated"));
  CHECK(refused(npy_bytes("|u1", "(2,)", "long"), "header is wrong"));
  CHECK(refused(npy_bytes("<f8", "(4294967296, 4294967296)", ""), "overflows"));
  CHECK(refused(npy_bytes("<f8", "(99999999999999999999,)", ""), "overflows"));
  CHECK(refused(npy_bytes("<f8", "(-1,)", ""), "malformed"));
  CHECK(refused(npy_bytes("<f8", "(3, 0)", ""), "empty"));
  CHECK(refused(npy_bytes("<c9", "()", ""), "unsupported"));
  CHECK(refused(npy_bytes("<f8", "()", "").substr(0, 30), "truncated"));
  CHECK(refused("PK\3\4", "zip"));
}

}  // namespace tubal::test
