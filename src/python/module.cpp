// tubal._core: the few calls behind the package, which checks and converts their arguments.
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "python/host.hpp"
#include "python/operators.hpp"
#include "tubal/algebra/t_product.hpp"
#include "tubal/algebra/t_svd.hpp"
#include "tubal/config/keys.hpp"
#include "tubal/core/error.hpp"
#include "tubal/core/hosting.hpp"
#include "tubal/core/threads.hpp"
#include "tubal/experiment/record/build_info.hpp"
#include "tubal/experiment/run.hpp"
#include "tubal/parallel/memory.hpp"

namespace tubal::python {
namespace {

namespace py = pybind11;

/// Of a package's Operand, which must outlive the result.
ArrayView view_of(const py::handle& operand) {
  const auto values = operand.attr("values").cast<py::array>();
  ArrayView array{{},
                  {},
                  static_cast<const double*>(values.data()),
                  operand.attr("type").cast<std::string>(),
                  operand.attr("name").cast<std::string>()};
  for (py::ssize_t axis = 0; axis < values.ndim(); ++axis) {
    array.extents.push_back(values.shape(axis));
    array.strides.push_back(values.strides(axis) / Index{sizeof(double)});
  }
  return array;
}

/// An array that this process has whole, column-major.
struct Whole {
  Extents extents;
  Field field;
  BlankBuffer values;
};

/// Collective.
Whole gather(Extents extents, Tensor x) {
  const Communicator all = x.grid().all();
  const Field field = x.field();
  if (all.size() == 1 && field == Field::real)
    return {std::move(extents), field, std::move(x).take_local()};
  const Index numbers = parts(field) * x.shape().size();
  require_memory(all, (all.size() > 1 ? 16 : 8) * static_cast<double>(numbers),
                 "giving every process the whole result",
                 "use fewer processes on a node, or the program");
  Whole whole{std::move(extents), field, BlankBuffer(numbers)};
  move_to_numpy(x.grid(), x.shape(), field).forward(x.local().data(), whole.values.data());
  return whole;
}

py::list to_numpy(std::vector<Whole> wholes) {
  py::list arrays;
  for (Whole& whole : wholes) {
    auto values = std::make_unique<BlankBuffer>(std::move(whole.values));
    const py::capsule owner(values.get(),
                            [](void* held) { delete static_cast<BlankBuffer*>(held); });
    Extents strides = column_major_strides(whole.extents);
    for (Index& stride : strides) stride *= 8 * parts(whole.field);
    arrays.append(py::array(py::dtype(whole.field == Field::complex ? "complex128" : "float64"),
                            whole.extents, strides, values.release()->data(), owner));
  }
  return arrays;
}

py::tuple run(const std::map<std::string, std::string>& keys, const py::dict& operands,
              const py::object& matrix, std::optional<MPI_Fint> communicator,
              const py::function& show) {
  std::map<std::string, ArrayView> arrays;
  for (const auto& [key, operand] : operands) arrays[key.cast<std::string>()] = view_of(operand);
  std::optional<GivenOperator> given;
  if (!matrix.is_none()) given = given_operator(matrix);
  std::string summary;
  History history;
  std::vector<Whole> tensors;
  // With a folder, a stop leaves a checkpoint.
  host({communicator, !keys.contains("output.dir")}, [&](const Grid& grid) {
    Config config;
    for (const auto& [key, value] : keys) config.set(key, value);
    for (const auto& [key, array] : arrays) config.set_view(key, array);
    if (given) config.set_operator(*given);
    Console console(grid.all(), config.text("run.progress"),
                    [&](const std::string& text) { call_back([&] { show(text); }); });
    RunOutcome outcome = run_experiment(grid, config, console, now());
    summary = std::move(outcome.summary);
    history = std::move(outcome.history);
    for (std::optional<Array>* array : {&outcome.x, &outcome.outliers}) {
      if (*array) tensors.push_back(gather((*array)->extents, std::move((*array)->values)));
    }
  });
  return py::make_tuple(summary, history, to_numpy(std::move(tensors)));
}

double test_adjoint(const py::object& matrix, std::uint64_t seed) {
  const GivenOperator given = given_operator(matrix);
  double mismatch = 0;
  host({}, [&](const Grid& grid) {
    mismatch = dot_test(*given.make(grid, {given.width, 1, 1}), seed);
  });
  return mismatch;
}

/// The arguments of one operation of the algebra.
struct Operation {
  std::string name;
  std::vector<Tensor> operands;
  Transform transform;
  std::optional<Index> rank;
  std::optional<double> tolerance;
};

template <class... Tensors>
std::vector<Tensor> list_of(Tensors... tensors) {
  std::vector<Tensor> list;
  (list.push_back(std::move(tensors)), ...);
  return list;
}

TSvd decompose(const Operation& of) {
  const Tensor& x = of.operands[0];
  if (of.tolerance) return compressed_t_svd(x, *of.tolerance, of.transform).factors;
  return of.rank ? truncated_t_svd(x, *of.rank, of.transform) : economy_t_svd(x, of.transform);
}

std::vector<Tensor> tensors_of(const Operation& of) {
  const Tensor& x = of.operands[0];
  if (of.name == "tprod") return list_of(t_product(x, of.operands.at(1), of.transform));
  if (of.name == "ttranspose") return list_of(transpose(x, of.transform));
  if (of.name == "tinv") return list_of(t_inverse(x, of.transform));
  if (of.name == "tqr") {
    auto [q, r] = t_qr(x, of.transform);
    return list_of(std::move(q), std::move(r));
  }
  auto [u, s, v] = decompose(of);
  return list_of(std::move(u), std::move(s), std::move(v));
}

py::object algebra(const std::string& name, const py::list& operands, const std::string& transform,
                   std::vector<double> matrix, std::optional<Index> rank,
                   std::optional<double> tolerance, std::optional<MPI_Fint> communicator,
                   int threads) {
  std::vector<ArrayView> arrays;
  for (const py::handle& operand : operands) arrays.push_back(view_of(operand));
  std::vector<Whole> tensors;
  std::optional<double> number;
  host({communicator}, [&](const Grid& grid) {
    set_thread_count(threads);
    const Extents tubes(arrays[0].extents.begin() + 2, arrays[0].extents.end());
    const Transform::Kind kind = !matrix.empty()      ? Transform::Kind::matrix
                                 : transform == "dct" ? Transform::Kind::dct
                                                      : Transform::Kind::fft;
    Operation operation{name, {}, {kind, tubes, std::move(matrix)}, rank, tolerance};
    for (const ArrayView& array : arrays) {
      operation.operands.push_back(read_array(grid, array).values);
      if (name != "ttranspose")
        require_whole(operation.operands.back(), array.name,
                      "; fill them with tubal.complete first");
    }
    if (name == "nuclear_norm" || name == "spectral_norm") {
      number = (name == "nuclear_norm" ? nuclear_norm : spectral_norm)(operation.operands[0],
                                                                       operation.transform);
      return;
    }
    for (Tensor& x : tensors_of(operation)) {
      Extents extents = tubes;
      extents.insert(extents.begin(), {x.shape().n1, x.shape().n2});
      tensors.push_back(gather(extents, std::move(x)));
    }
  });
  return number ? py::object(py::float_(*number)) : py::object(to_numpy(std::move(tensors)));
}

/// For each key, what joins the items of a list of values.
std::map<std::string, std::string> key_joiners() {
  std::map<std::string, std::string> joiners;
  for (const Key& key : all_keys()) {
    joiners[std::string(key.name)] = key.type == ValueType::lengths || key.type == ValueType::shapes
                                         ? "x"
                                     : key.type == ValueType::axes   ? "+"
                                     : key.type == ValueType::marker ? ","
                                     : key.type == ValueType::range  ? ".."
                                                                     : "";
  }
  return joiners;
}

}  // namespace
}  // namespace tubal::python

PYBIND11_MODULE(_core, module) {
  module.attr("version") = tubal::build_info().version;
  module.attr("joiners") = tubal::python::key_joiners();
  module.def("count_cores", [] { return tubal::allowed_cores().size(); });
  module.def("set_leaving", tubal::python::set_leaving);
  module.def("run", tubal::python::run);
  module.def("dot_test", tubal::python::test_adjoint);
  module.def("algebra", tubal::python::algebra);
}
