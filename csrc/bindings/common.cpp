#include "bindings/common.hpp"

namespace leofast {
namespace {

// Runs Python's own signal handlers; an exception from one stays set until the core has unwound.
bool python_was_interrupted() {
  py::gil_scoped_acquire gil;
  return PyErr_CheckSignals() != 0;
}

const char* name_of(Cause cause) {
  constexpr const char* kNames[] = {"unknown", "unreachable",  "too_few_links",     "scatter",  "out_of_range",
                                    "budgets", "interference", "too_few_handovers", "crowding", "no_common_satellite"};
  return kNames[static_cast<int>(cause)];
}

}  // namespace

Call call_from(const CallFields& fields) {
  const auto [deadline_s, threads, handles_signals] = fields;
  return {deadline_s, threads, handles_signals ? python_was_interrupted : nullptr};
}

Candidates candidates_from(const Array<std::int32_t>& ranks, const Array<bool>& served_before, Array<bool>& served) {
  return {checked("ranks", ranks, {served.size()}), checked("served_before", served_before, {served.size()}),
          served.mutable_data()};
}

std::unique_lock<std::mutex> claim(std::mutex& workspace) {
  std::unique_lock<std::mutex> lock(workspace, std::try_to_lock);
  if (!lock) throw std::runtime_error("this workspace is already in use");
  return lock;
}

py::dict answer_from(const Ending& ending, const Diagnosis& diagnosis) {
  if (ending.interrupted) throw py::error_already_set();
  py::dict answer("found"_a = ending.found, "infeasible"_a = ending.infeasible, "timed_out"_a = ending.timed_out,
                  "lower_bound_w"_a = ending.lower_bound_w);
  if (!ending.found || diagnosis.cause != Cause::kUnknown)
    answer["diagnosis"] =
        py::make_tuple(name_of(diagnosis.cause), diagnosis.users, diagnosis.satellites, diagnosis.extra_power_w);
  return answer;
}

}  // namespace leofast
