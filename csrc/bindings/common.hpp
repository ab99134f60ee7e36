// Only this folder knows Python.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <mutex>
#include <optional>

#include "admission/admission.hpp"
#include "base/call.hpp"

namespace leofast {

namespace py = pybind11;
using namespace py::literals;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
const T* checked(const char* name, const Array<T>& array, std::initializer_list<py::ssize_t> shape) {
  if (!std::equal(shape.begin(), shape.end(), array.shape(), array.shape() + array.ndim()))
    throw py::value_error(std::string(name) + " has the wrong shape");
  return array.data();
}

template <class T>
Array<T> zeros(std::initializer_list<py::ssize_t> shape) {
  Array<T> array{std::vector<py::ssize_t>(shape)};
  std::fill_n(array.mutable_data(), array.size(), T{});
  return array;
}

// The deadline, the number of threads, and whether this thread is the one that receives signals.
using CallFields = std::tuple<double, int, bool>;

Call call_from(const CallFields& fields);

// `served` has an entry for each user, and takes the answer.
Candidates candidates_from(const Array<std::int32_t>& ranks, const Array<bool>& served_before, Array<bool>& served);

// A workspace serves one call at a time.
std::unique_lock<std::mutex> claim(std::mutex& workspace);

// The entries that every answer has. Raises the exception of an interrupt.
py::dict answer_from(const Ending& ending, const Diagnosis& diagnosis);

void bind_coherent(py::module_& module);
void bind_network(py::module_& module);

}  // namespace leofast
